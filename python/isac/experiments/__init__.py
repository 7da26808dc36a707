# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo, the paper's experiment, and the benchmark."""
