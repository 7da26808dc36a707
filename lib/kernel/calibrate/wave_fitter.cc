// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/wave_fitter.h"

namespace gr::isac::kernel {

wave_fitter::wave_fitter(const parameters& params)
    : d_array(params), d_transmitters(params.transmitters), d_line(d_array)
{
    if (!d_array.is_line()) {
        d_grid.emplace(d_array);
    }
}

wave wave_fitter::fit(const echo& seen, const cvector& kappa)
{
    return d_grid ? d_grid->fit(seen, kappa) : d_line.fit(seen, kappa);
}

void wave_fitter::expect(const spatial& shift, bool sure)
{
    if (d_grid) {
        d_grid->expect(shift, sure);
    }
}

wave wave_fitter::between(const cvector& other, const cvector& kappa)
{
    return d_grid ? d_grid->between(other, kappa) : d_line.fit(other, kappa);
}

double wave_fitter::distance(const cvector& other, const cvector& kappa)
{
    return between(other, kappa).misfit / real(d_array.elements());
}

cvector wave_fitter::aligned(const cvector& other, const cvector& kappa)
{
    const wave apart = between(other, kappa);
    return d_array.steered(other, -apart.frequency, std::polar(1.0, -std::arg(apart.gamma)));
}

} // namespace gr::isac::kernel
