# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar console. Only `picture` and `states` can be imported without Qt."""
