"""The self-contained application, built by PyInstaller: `python3 -m scripts.bundle`."""
