"""These tests exist to meet the real libraries, so one that skips has failed."""

import pytest


def refuse_skip(report):
    if report.skipped:
        report.outcome = "failed"
        report.longrepr = f"No test of another library may skip: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_skip((yield))
