// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/range_doppler_map.h"
#include "kernel/detect/residual.h"

namespace gr::isac::kernel {

/*!
 * What is left around an echo once the point echoes are out of the map: noise, and whatever is
 * spread. It is read in the echo's beam, on the two lines of the map that cross at the echo.
 *
 * Clutter that is not quite still, such as leaves, spreads to both sides of zero Doppler. It is
 * measured in a window round the echo's shift and in one round minus that shift, and it is there
 * only if both show it. A target lies on one side, however wide it is. Such clutter also falls away
 * from zero, so an echo that towers over all that is slower is no part of it. Phase noise raises
 * the whole line along Doppler, and a tone the whole line along range.
 *
 * Enough point echoes would describe clutter too. So each one that is taken out of a window costs
 * that window the degrees of freedom of its fit, and one that does not stand out itself is counted
 * back in. Each cell is exponential, and known_noise_level() keeps the Pfa for the cells that
 * remain, as in a cell-averaging CFAR detector.
 */
class background
{
public:
    using peak = range_doppler_map::peak;

    //! \p map and \p rest must outlive it.
    background(range_doppler_map& map, residual& rest) : d_map(map), d_residual(rest) {}

    //! What an echo is compared with, and its level over that as if it were known exactly.
    struct comparison {
        double strength;
        double level;
    };

    //! Sets the background and the residue of \p found, which is one of those that are \p taken_out
    //! of the map. Returns its level.
    double measure(target& found, const std::vector<target>& taken_out);

    //! For a \p candidate that is still in the map: the strength that passes over other point
    //! echoes, and the highest level that taking out weaker ones could give it.
    comparison roughly_under(const peak& candidate, const std::vector<target>& taken_out);

    //! The highest sidelobe that something stronger in the map may have at \p candidate.
    double skirts_at(const peak& candidate);

private:
    //! Cells of the line along Doppler.
    struct window {
        double energy = 0;   //!< the sum of their strengths
        double cells = 0;    //!< their degrees of freedom
        double stronger = 0; //!< the energy that will stay, of things stronger than the echo
        double others = 0;   //!< how many points, besides the echo, were taken out of them
    };
    using sides = std::array<window, 2>; //!< of positive and of negative shifts

    void aim(const point_echo& echo);
    interval shifts_around(const point_echo& echo) const;
    sides read_windows(const point_echo& echo, double own);
    void allow_for(const std::vector<target>& taken_out,
                   const point_echo& echo,
                   bool at_best,
                   sides& both) const;
    static std::vector<std::pair<window, double>> witnesses(const sides& both);
    std::optional<comparison> spread_clutter(const point_echo& echo, const sides& both) const;
    std::optional<level_estimate> along_doppler();
    std::optional<level_estimate> along_range();
    std::optional<level_estimate> level_over_noise(double samples) const;
    double overlap(const point_echo& a, const point_echo& b) const;
    bool towers(const point_echo& echo, const std::vector<target>& taken_out) const;
    bool is_still(const point_echo& echo) const;
    bool resolves_doppler() const;

    range_doppler_map& d_map;
    residual& d_residual;

    // Of the latest aim().
    range_doppler_map::point d_at{};
    cvector d_steering;
    double d_cell = 0; //!< a Doppler cell under the frames' weights, in cycles a frame

    std::vector<float> d_strengths; //!< those that level_over_noise() goes by
};

} // namespace gr::isac::kernel
