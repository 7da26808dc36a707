// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/grid_fitter.h"
#include "kernel/calibrate/line_fitter.h"

namespace gr::isac::kernel {

//! The E-step: fits one plane wave to a snapshot of N elements, on any array.
class wave_fitter
{
public:
    explicit wave_fitter(const parameters& params);

    const manifold& array() const { return d_array; }
    int transmitters() const { return d_transmitters; }

    //! Searches all directions, with regard to the colour of the noise. \p kappa has ‖κ‖² = N.
    wave fit(const echo& seen, const cvector& kappa);

    //! Real directions appear moved by \p shift. Unless that is \p sure, all others are tried too.
    void expect(const spatial& shift, bool sure);
    spatial expected_shift() const { return d_grid ? d_grid->shift() : spatial{}; }

    //! The common factor and the slope, of any size, that bring \p kappa closest to \p other.
    wave between(const cvector& other, const cvector& kappa);

    //! \p other with the common phase and the slope that bring it closest to \p kappa.
    cvector aligned(const cvector& other, const cvector& kappa);

    //! The mean of |\p other − \p kappa|² after that.
    double distance(const cvector& other, const cvector& kappa);

    //! Null on the uniform line.
    grid_fitter* grid() { return d_grid ? &*d_grid : nullptr; }

private:
    manifold d_array;
    int d_transmitters;
    line_fitter d_line;
    std::optional<grid_fitter> d_grid;
};

} // namespace gr::isac::kernel
