"""Installs a plugin where only one test's processes see it, behind a real entry point."""

import os


def install(folder, package, source, version="1.0"):
    """Returns the variables under which a process finds the plugins in `folder`."""
    module = package.replace("-", "_")
    about = folder / f"{module}-{version}.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n")
    (about / "entry_points.txt").write_text(f"[riskrun]\n{module} = {module}\n")
    (folder / f"{module}.py").write_text(source, encoding="utf-8")
    inherited = os.environ.get("PYTHONPATH")
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), inherited]))}
