// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/array_beams.h"

namespace gr::isac::kernel {

//! The beams of a uniform line. They are a Fourier transform, and fold about its middle.
class line_beams final : public array_beams
{
public:
    explicit line_beams(const parameters& params);

    //! Whether it can stand for the array of \p params, as long as that has no coupling.
    static bool serves(const parameters& params);

    bool aim(const array_model& model, const interval& sector_deg) override;
    void respond(const bearing& from, cdouble factor, cfloat* out) override;
    cdouble gain(const bearing& from) override;
    void scan(const strip_scan& job) override;
    double scallop() override;
    bearing strongest(const cvector& snapshot) override;
    std::optional<interval> frequencies() const override { return d_frequencies; }
    double refine_direction(point_echo& /*echo*/, const cvector& /*snapshot*/) override
    {
        return 0;
    }
    double cells_apart_squared(const bearing& a, const bearing& b) const override;
    double sidelobes(const bearing& a, const bearing& b) override;
    double excursions(double level) const override;
    double cells_per_radian() const override { return real(d_elements) * d_spacing; }
    interval elevations_deg() const override { return { 0, 0 }; }
    angles angles_of(const bearing& from) const override;
    bearing bearing_of(const angles& place) const override;
    angles errors(const bearing& reported, const bearing& peak, double inverse_snr) override;

    //! The variance of the elements' numbers under |κ|².
    double aperture() const { return d_aperture; }

private:
    void lay_beams();

    index d_elements;
    double d_spacing; //!< in wavelengths; 0 for one element, to which all directions are one
    const cfloat* d_kappa = nullptr;
    interval d_sector_deg{};
    interval d_frequencies{};
    double d_aperture = 0;

    bool d_laid = false; //!< what follows is made on demand: one frame's search does not need it
    double d_span = -1;
    double d_middle = 0;
    double d_beam_step = 0;
    index d_pairs = 0;
    std::vector<float> d_table;
    cvector d_weights;
    matrix d_scratch;
    cvector d_weighted;
    std::vector<double> d_powers;
};

} // namespace gr::isac::kernel
