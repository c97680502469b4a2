"""The LibreOffice Calc extension.

The folder `oxt` holds the part that runs in LibreOffice's own Python, which has none of our
libraries. It forwards each call to `worker`, which runs in ours.
"""
