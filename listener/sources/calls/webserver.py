"""The settings of any web server that takes scanner uploads."""

from typing import Any

import uvicorn
from fastapi import FastAPI


def server_config(app: FastAPI, **options: Any) -> uvicorn.Config:
    # httptools drops the body of SDRTrunk's requests, which ask for HTTP/2.
    return uvicorn.Config(app, http="h11", ws="none", lifespan="off", log_config=None, **options)
