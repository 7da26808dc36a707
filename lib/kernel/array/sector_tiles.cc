// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/sector_tiles.h"

#include "require.h"

namespace gr::isac::kernel {
namespace {

constexpr double tiles_per_cell = 2; // a peak between them is at most 0.9 dB lower on each axis
constexpr double upright_cosine = 1 - 1e-4; // a line within 0.8° of the vertical is upright
constexpr double widest_cell = 1;           // radians: beyond that, the manifold's curvature counts
constexpr double most_values = 1U << 25U;   // of all tiles' steering vectors, which take 512 MiB

//! Resolution cells in a radian, along an axis whose metric is \p g.
double cells_in(double g) { return std::sqrt(3 * g) / pi; }

//! The edges of tiles over \p limits. cell(angle) is the size of a resolution cell there, and is
//! at least \p finest. All are in radians.
template <typename Cell>
std::vector<double> edges_over(const interval& limits, double finest, const Cell& cell)
{
    const double span = limits[1] - limits[0];
    if (span == 0) {
        return { limits[0], limits[1] };
    }
    const index steps = ceil_index(tiles_per_cell * span / finest);
    const double step = span / real(steps);
    std::vector<double> lengths{ 0 };
    for (index i = 0; i < steps; ++i) {
        lengths.push_back(lengths.back() + step / cell(limits[0] + (real(i) + 0.5) * step));
    }
    const index tiles = ceil_index(tiles_per_cell * lengths.back());
    std::vector<double> edges{ limits[0] };
    for (index k = 1, i = 0; k < tiles; ++k) {
        const double wanted = lengths.back() * real(k) / real(tiles);
        for (; lengths[i + 1] < wanted; ++i) {
        }
        const double part = (wanted - lengths[i]) / (lengths[i + 1] - lengths[i]);
        edges.push_back(limits[0] + (real(i) + part) * step);
    }
    edges.push_back(limits[1]);
    return edges;
}

} // namespace

sector_tiles::sector_tiles(const parameters& params, const array_geometry& array)
    : d_elements(array.elements()),
      d_aperture(array.positions(), nullptr),
      d_cells_per_radian(cells_in(d_aperture.between(array.axes()[0], array.axes()[0]))),
      d_upright_line(array.dimensions() == 1 && std::abs(array.axes()[0][2]) > upright_cosine)
{
    auto [low, high] =
        params.elevation_deg.value_or(array.has_height() ? interval{ -90, 90 } : interval{ 0, 0 });
    // A line measures one angle. That is the azimuth, unless it stands upright.
    if (array.dimensions() == 1 && !d_upright_line) {
        low = high = std::clamp(0.0, low, high);
        const auto [x, y, z] = array.axes()[0];
        d_mirror = { -y / std::hypot(x, y), x / std::hypot(x, y), 0 };
    } else if (array.dimensions() == 2) {
        d_mirror = array.axes()[2];
    }
    d_elevations = { radians(low), radians(high) };
    span(params.sector_deg);
}

// Where the metric vanishes, as at endfire, the phases still change with the square of the angle.
std::array<double, 2> sector_tiles::cell_at(const bearing& from) const
{
    const angle_matrix g = d_aperture.metric(from);
    const double horizontal = from.elevation == 0 ? 1 : std::abs(std::cos(from.elevation));
    const auto size = [&](double along, double radius) {
        return 1 / std::max({ cells_in(along),
                              std::sqrt(d_cells_per_radian * radius / 2),
                              1 / widest_cell });
    };
    return { size(g.azimuth, horizontal), size(g.elevation, 1) };
}

// Of two mirror images, the one in front is searched; failing that the upper, and then the left.
bool sector_tiles::has_better_image(const bearing& from) const
{
    if (!d_mirror) {
        return false;
    }
    const vector3& normal = *d_mirror;
    const vector3 u = direction_of(from);
    const double off_plane = u[0] * normal[0] + u[1] * normal[1] + u[2] * normal[2];
    vector3 image{};
    for (index i = 0; i < 3; ++i) {
        image[i] = u[i] - 2 * off_plane * normal[i];
    }
    constexpr double rounding = 1e-6;
    const auto within = [&](double angle, const interval& limits) {
        return angle > limits[0] - rounding && angle < limits[1] + rounding;
    };
    constexpr double upright = 0.02; // a plane this near an axis has no side along it
    const index axis = std::abs(normal[0]) > upright ? 0 : std::abs(normal[2]) > upright ? 2 : 1;
    return image[axis] > u[axis] + rounding && within(std::atan2(image[1], image[0]), d_azimuths) &&
           within(std::asin(std::clamp(image[2], -1.0, 1.0)), d_elevations);
}

bool sector_tiles::span(const interval& sector_deg)
{
    if (sector_deg == d_sector_deg) {
        return false;
    }
    interval azimuths{ radians(sector_deg[0]), radians(sector_deg[1]) };
    if (d_upright_line) {
        azimuths.fill((azimuths[0] + azimuths[1]) / 2);
    }
    const double finest = std::min(widest_cell, 1 / d_cells_per_radian);
    const auto tiles_along = [&](const interval& limits) {
        return 1 + tiles_per_cell * (limits[1] - limits[0]) / finest;
    };
    const double most_tiles = tiles_along(azimuths) * tiles_along(d_elevations);
    require(most_tiles * real(d_elements) <= most_values,
            "about {:.0f} beams of {} elements are too many to search: narrow the sector or the "
            "elevations",
            most_tiles,
            d_elements);
    d_sector_deg = sector_deg;
    d_azimuths = azimuths;

    const auto narrowest_in_band = [&](double elevation) {
        constexpr index samples = 12; // the metric is smooth: on a full circle, 30° steps follow it
        double narrowest = widest_cell;
        for (index i = 0; i <= samples; ++i) {
            const double azimuth = azimuths[0] + (azimuths[1] - azimuths[0]) * real(i) / samples;
            narrowest = std::min(narrowest, cell_at({ 0, azimuth, elevation })[1]);
        }
        return narrowest;
    };
    const auto outer = [](index i, const std::vector<double>& edges) {
        return (i == 1 ? 1 : 0) + (i + 1 == count(edges) ? 1 : 0);
    };
    d_tiles.clear();
    const std::vector<double> bands = edges_over(d_elevations, finest, narrowest_in_band);
    for (index band = 1; band < count(bands); ++band) {
        const double elevation = (bands[band - 1] + bands[band]) / 2;
        const std::vector<double> edges = edges_over(azimuths, finest, [&](double azimuth) {
            return cell_at({ 0, azimuth, elevation })[0];
        });
        for (index i = 1; i < count(edges); ++i) {
            const bearing middle{ 0, (edges[i - 1] + edges[i]) / 2, elevation };
            if (!has_better_image(middle)) {
                d_tiles.push_back({ middle,
                                    edges[i] - edges[i - 1],
                                    bands[band] - bands[band - 1],
                                    goes_all_round() ? 0 : outer(i, edges),
                                    outer(band, bands) });
            }
        }
    }
    return true;
}

} // namespace gr::isac::kernel
