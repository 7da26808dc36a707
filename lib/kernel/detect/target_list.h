// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/residual.h"

namespace gr::isac::kernel {

//! Whether \p candidate is reported: by the paper's threshold if there is one, else by its Pfa.
inline bool passes(const detector_settings& settings, const target& candidate)
{
    return settings.threshold ? candidate.on_grid.power() > *settings.threshold
                              : candidate.pfa <= settings.pfa;
}

//! The targets found so far in a run. They are subtracted from it, and fitted together.
class target_list
{
public:
    //! \p rest must outlive it.
    explicit target_list(residual& rest) : d_residual(rest) {}

    //! The \p share of an echo that the array's model does not describe.
    void set_misfit(double share) { d_misfit = share; }
    double misfit() const { return d_misfit; }

    void clear() { d_targets.clear(); }
    const std::vector<target>& subtracted() const { return d_targets; }
    target& operator[](index i) { return d_targets[i]; }
    index with_verdict(peak_verdict verdict) const;

    //! Subtracts \p found, and fits again those that it disturbed.
    void add(const target& found);

    //! Fits again those that others have disturbed enough to show over their background. False if
    //! there are none.
    bool settle();

    double cells_apart_squared(const point_echo& a, const point_echo& b) const;

    //! The strength of the difference between two fits of one echo.
    double difference(const point_echo& a, const point_echo& b) const;

    //! How many of those with the verdict `target` can be told apart.
    index resolved();

    //! The residual's level of \p echo, or less if it may be what a subtracted target has left.
    double level(const point_echo& echo) const;

    //! Fills \p merged with one target for each group of those that cannot be told apart.
    void merge(std::vector<target>& merged);

private:
    double sidelobes(const point_echo& a, const point_echo& b) const;
    double left_by(const point_echo& stronger, const point_echo& echo) const;

    void disturb_others(index source, double strength);
    void refit(index i);
    bool refit_over(double share);

    residual& d_residual;
    double d_misfit = 0;
    std::vector<target> d_targets;
    std::vector<double> d_disturbances; //!< how much each one's surroundings changed since its fit
    std::vector<double> d_steps;        //!< how much its last fit changed each one
    std::vector<index> d_groups;        //!< the first target that each cannot be told from
};

} // namespace gr::isac::kernel
