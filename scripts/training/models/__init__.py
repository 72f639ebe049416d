"""The one definition of each network. Its `forward` names the inputs of its ONNX file."""
