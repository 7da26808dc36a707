// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/manifold.h"

namespace gr::isac::kernel {

//! The grating lobes of a closed array: steps of f that it cannot see, because its elements lie on
//! a lattice. On a square or a hexagon, such a step may lead from one real direction to another.
class aliases
{
public:
    explicit aliases(const manifold& array);

    bool any() const { return d_steps.size() > 1; }

    //! The alias of \p u whose length is nearest to \p radius. Both are in direction cosines.
    spatial nearest(const spatial& u, double radius) const;

private:
    std::vector<spatial> d_steps{ spatial{} };
};

} // namespace gr::isac::kernel
