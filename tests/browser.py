"""Chromium, without a screen or a network."""

import os
import shutil
import subprocess

import pytest


def chromium(folder, *arguments):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and os.environ.get("CI") != "true":
        pytest.skip("Chromium is not on PATH")
    assert browser, "Chromium is not on PATH"
    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    flags = ["--headless", "--no-first-run", *(f"--disable-{what}" for what in quiet)]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
