"""The commands, with a file for each menu. Each is declared once, on the function that it runs.

`menu` says how to declare one, `context` what it acts on, and `actions` gives it to Qt.
`opening`, `saving` and `table_import` hold the steps that several commands share.
"""
