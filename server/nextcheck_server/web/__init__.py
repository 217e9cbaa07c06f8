"""The web page and the JSON API. Pages and routes show what `content` gathers; every change goes through the API."""
