// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/point_echo.h"
#include "kernel/dsp/simd.h"

#include <optional>

namespace gr::isac::kernel {

//! What turns the phases a(u) of a plane wave into the channels' response. It owns nothing.
struct array_model {
    const cfloat* kappa = nullptr; //!< with ‖κ‖² = N
    //! If not null, an [N, N] matrix by rows. The response is then mixing·a in place of κ ⊙ a, and
    //! κ only weighs the noise.
    const cfloat* mixing = nullptr;
};

//! An azimuth and an elevation in degrees, or their errors.
struct angles {
    double azimuth_deg = 0;
    double elevation_deg = 0;
};

//! Rows of a strip of cells, and where their strongest beams go. See simd::strongest_beams().
struct strip_scan {
    const float* cells;
    index stride;
    const float* scales;
    simd::row_list rows;
    float* powers;
    float* maxima;
};

/*!
 * The beams of an array over a sector: all that the search knows of angles.
 *
 * line_beams is the fast case, a uniform line without coupling. steered_beams serves any array.
 */
class array_beams
{
public:
    array_beams() = default;
    array_beams(const array_beams&) = delete;
    array_beams& operator=(const array_beams&) = delete;
    virtual ~array_beams() = default;

    //! What \p model points to must outlive its use. False if the beams are surely as they were.
    virtual bool aim(const array_model& model, const interval& sector_deg) = 0;

    //! Writes \p factor times the steering vector, whose energy is N.
    virtual void respond(const bearing& from, cdouble factor, cfloat* out) = 0;

    //! The factor from the steering vector to the model's response to a wave of γ = 1.
    virtual cdouble gain(const bearing& from) = 0;

    //! The power of the strongest of about two beams a resolution cell.
    virtual void scan(const strip_scan& job) = 0;

    //! The least share of a peak's power that scan() finds.
    virtual double scallop() = 0;

    //! Where the strongest beam of \p snapshot points, between those of scan() too.
    virtual bearing strongest(const cvector& snapshot) = 0;

    //! The sector in spatial frequency, for a line. Its angle is fitted with range and Doppler.
    virtual std::optional<interval> frequencies() const = 0;

    //! For any other array: moves \p echo to the nearest peak of \p snapshot, and gives it the
    //! value there. Returns how many cells it moved.
    virtual double refine_direction(point_echo& echo, const cvector& snapshot) = 0;

    virtual double cells_apart_squared(const bearing& a, const bearing& b) const = 0;

    //! The highest sidelobe of a wave from \p a in the beam at \p b, as a share of its power.
    virtual double sidelobes(const bearing& a, const bearing& b) = 0;

    //! The sector's count for false_alarm_probability(), if it is searched without gaps.
    virtual double excursions(double level) const = 0;

    //! Resolution cells in a radian, where they are narrowest.
    virtual double cells_per_radian() const = 0;

    //! The elevations that are searched, in degrees. Both ends are the same if there is one.
    virtual interval elevations_deg() const = 0;

    virtual angles angles_of(const bearing& from) const = 0;
    virtual bearing bearing_of(const angles& place) const = 0;

    //! The standard errors of \p reported, for an echo of this \p inverse_snr at \p peak.
    virtual angles errors(const bearing& reported, const bearing& peak, double inverse_snr) = 0;
};

//! Evenly spaced elevations that \p beams search, ends included and \p per_cell to a cell.
inline std::vector<double> elevation_grid(const array_beams& beams, double per_cell)
{
    const auto [low, high] = beams.elevations_deg();
    const index steps = ceil_index(radians(high - low) * beams.cells_per_radian() * per_cell);
    std::vector<double> grid{ low };
    for (index i = 1; i <= steps; ++i) {
        grid.push_back(low + (high - low) * real(i) / real(steps));
    }
    return grid;
}

} // namespace gr::isac::kernel
