// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The shape of κ is all of it but the phase slope, which echoes alone cannot show.

#include "kernel/learning/echo.h"
#include "kernel/learning/wave_fitter.h"

namespace gr::isac::kernel {

struct shape {
    cvector kappa;   //!< ‖κ‖² = N
    double variance; //!< of the error in one element

    //! The share of the array gain that the error probably costs.
    double loss() const { return variance * (1 - 1.5 / real(count(kappa))); }
};

//! Whether two shapes differ by more than their errors explain, and by enough to matter.
bool differ(const shape& a, const shape& b, wave_fitter& fitter);

//! \p estimate's κ with zeros for the channels that surely receive next to nothing.
cvector without_dead_channels(const shape& estimate);

//! The M-step: running sums of snapshots, each with its wave taken out.
class shape_sums
{
public:
    explicit shape_sums(index elements);

    void add(const echo& seen, const wave& fitted);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const shape_sums& newer, double kept);

    bool empty() const { return d_count == 0; }
    shape estimate() const;
    double log_likelihood() const { return d_log_likelihood; }

    //! The share of the echoes' energy that their waves do not explain.
    double unexplained() const { return d_unexplained / d_explainable; }

private:
    // Echoes are summed apart by range. A still scatterer that is no clean plane wave
    // repeats its error in every frame, which only a comparison between ranges shows.
    static constexpr index groups = 8;

    index d_elements;
    std::vector<cdouble> d_sums; // [groups, elements]
    std::array<double, groups> d_weights{};
    double d_count = 0;
    double d_noise = 0;
    double d_misfit = 0;
    double d_log_likelihood = 0;
    double d_unexplained = 0;
    double d_explainable = 0;
};

//! One E-step and the sums of its M-step.
shape_sums sum_echoes(const echoes& seen, const cvector& kappa, wave_fitter& fitter);

//! Runs EM to its end from \p start and from the phases of strong echoes; keeps the best.
cvector fit_shape(const echoes& seen, const cvector& start, wave_fitter& fitter);

} // namespace gr::isac::kernel
