"""How people get round each other. Each kind of crowd model is one file, named in `model.py`."""
