# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures: figures, the report and the live display's widget."""
