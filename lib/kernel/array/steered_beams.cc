// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/steered_beams.h"

#include "kernel/array/peak_shape.h"
#include "kernel/dsp/simd/beams.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {
namespace {

constexpr int most_steps = 24; // bounds the time spent on a peak that does not converge
// Keeps an axis with neither slope nor curvature from dividing by zero.
constexpr double least_curvature = 1e-12;
// In a flat array's own plane, and at the poles, a peak has no slope to follow. A fit stays this
// many radians inside the sector's edges, where it has one.
constexpr double inside_edge = 1e-5;
// Tiles this near each other, in cells, are on the same lobe. Diagonal neighbours are 0.71 apart.
constexpr double same_lobe = 0.75;
// Where more lobes than these are all but equal, the array cannot tell them apart anyway.
constexpr index most_lobes = 16;
// In the null on an interferer, the whitened manifold bends faster than tiles can follow. Its
// metric is counted up to this many times that of the array as it stands.
constexpr double most_stretch = 4;

double kept_within(double angle, const interval& limits)
{
    const double margin = std::min(inside_edge, (limits[1] - limits[0]) / 2);
    return std::min(std::max(angle, limits[0] + margin), limits[1] - margin);
}

double within_a_turn(double angle) { return 2 * pi * wrapped(angle / (2 * pi)); }

} // namespace

steered_beams::steered_beams(const parameters& params)
    : d_array(params),
      d_elements(params.elements),
      d_sector(params, d_array),
      d_manifold(d_array, d_sector.spans_elevation()),
      d_wave(d_elements),
      d_response(d_elements),
      d_other(d_elements)
{
}

bool steered_beams::aim(const array_model& model, const interval& sector_deg)
{
    const bool new_tiles = d_sector.span(sector_deg) || d_waves.empty();
    if (!d_manifold.set_model(model) && !new_tiles) {
        return false;
    }
    const index tiles = count(d_sector.tiles());
    d_directions.resize(tiles);
    d_waves.resize(tiles * d_elements);
    d_table.resize(d_waves.size());
    for (index i = 0; i < tiles; ++i) {
        if (new_tiles) {
            d_directions[i] = direction_of(d_sector.tiles()[i].middle);
            d_manifold.plane_wave(d_directions[i], &d_waves[i * d_elements]);
        }
        d_manifold.respond(&d_waves[i * d_elements], &d_table[i * d_elements]);
    }
    d_steered.reset();
    measure_sector();
    return true;
}

void steered_beams::measure_sector()
{
    const bool surface = d_sector.spans_azimuth() && d_sector.spans_elevation();
    double widest = 0;
    double diagonals = 0;
    double stretched = 0;
    d_length = 0;
    d_area = 0;
    for (const auto& tile : d_sector.tiles()) {
        const auto diagonal = [&](const angle_matrix& g) {
            return g.azimuth * square(tile.width) + g.elevation * square(tile.height);
        };
        const angle_matrix plain = d_manifold.extent().metric(tile.middle);
        const angle_matrix g = d_manifold.mixes() ? d_manifold.metric(tile.middle) : plain;
        const double most = most_stretch * diagonal(plain);
        const double share = diagonal(g) > most ? most / diagonal(g) : 1;
        widest = std::max(widest, diagonal(plain));
        diagonals += diagonal(plain);
        stretched += share * diagonal(g);
        const double width = std::sqrt(share * g.azimuth) * tile.width;
        const double height = std::sqrt(share * g.elevation) * tile.height;
        d_length += surface ? (tile.ends * width + tile.sides * height) / 2 : width + height;
        d_area += share * std::sqrt(std::max(0.0, g.determinant())) * tile.width * tile.height;
    }
    // A peak is at most half a diagonal from a tile's middle. The margin is for the metric's
    // change across a tile.
    constexpr double margin = 0.95;
    d_scallop =
        margin * std::exp(-widest / 4 * (stretched > diagonals ? stretched / diagonals : 1));
}

// The expected Euler characteristic of the directions above the level t, over exp(−t). For a χ²
// field of two degrees of freedom it is χ + L·√(t/π) + A·(2·t − 1)/(2π), after Worsley (1994).
double steered_beams::excursions(double level) const
{
    const double pieces = d_sector.goes_all_round() ? 0 : 1;
    return std::max(1.0,
                    pieces + d_length * std::sqrt(level / pi) +
                        d_area * std::max(0.0, 2 * level - 1) / (2 * pi));
}

void steered_beams::steer_to(const bearing& from)
{
    if (const step place{ from.azimuth, from.elevation }; d_steered != place) {
        d_steered = place;
        d_manifold.plane_wave(direction_of(from), d_wave.data());
        d_size = d_manifold.respond(d_wave.data(), d_response.data());
    }
}

void steered_beams::respond(const bearing& from, cdouble factor, cfloat* out)
{
    steer_to(from);
    simd::scale(d_response.data(), cfloat(factor), d_elements, out);
}

// A uniform line counts its phase from the first element, with coupling as without.
cdouble steered_beams::gain(const bearing& from)
{
    steer_to(from);
    return d_array.line_spacing() ? d_size * std::conj(cdouble(d_wave[0])) : d_size;
}

void steered_beams::scan(const strip_scan& job)
{
    const simd::beam_table table{ d_table.data(), count(d_directions), d_elements };
    for (index i = 0; i < job.rows.size; ++i) {
        const index row = job.rows.numbers[i];
        job.maxima[row] = simd::strongest_of_table(
            table,
            { job.cells + row * simd::strip_row, job.stride, vector_width },
            job.scales[row],
            job.powers + row * vector_width);
    }
}

const std::vector<steered_beams::lobe>&
steered_beams::lobes(const cvector& snapshot, double least, double share)
{
    d_powers.resize(d_directions.size());
    for (index i = 0; i < count(d_powers); ++i) {
        d_powers[i] = std::norm(simd::inner(&d_table[i * d_elements], snapshot.data(), d_elements));
    }
    const double lowest =
        d_scallop * std::max(least, share * *std::max_element(d_powers.begin(), d_powers.end()));
    d_contenders.clear();
    for (index i = 0; i < count(d_powers); ++i) {
        if (d_powers[i] >= lowest) {
            d_contenders.push_back(i);
        }
    }
    std::sort(d_contenders.begin(), d_contenders.end(), [&](index a, index b) {
        return std::pair(d_powers[a], b) > std::pair(d_powers[b], a);
    });
    d_lobes.clear();
    for (auto tile = d_contenders.begin();
         tile != d_contenders.end() && count(d_lobes) < most_lobes;
         ++tile) {
        if (std::none_of(d_contenders.begin(), tile, [&](index higher) {
                return cells_apart_squared(d_directions[higher], d_directions[*tile]) <
                       square(same_lobe);
            })) {
            d_lobes.push_back({ d_sector.tiles()[*tile].middle, d_powers[*tile] });
        }
    }
    return d_lobes;
}

// A sparse array has sidelobes that are higher at a tile than the main lobe is between tiles. So
// each lobe that could be the highest is refined.
bearing steered_beams::strongest(const cvector& snapshot)
{
    point_echo best;
    best.point_to(d_sector.tiles().front().middle);
    for (const lobe& each : lobes(snapshot, 0, 1)) {
        if (each.power < d_scallop * best.power()) {
            break;
        }
        point_echo peak;
        peak.point_to(each.place);
        refine_direction(peak, snapshot);
        best = peak.power() > best.power() ? peak : best;
    }
    return { 0, best.azimuth, best.elevation };
}

bearing steered_beams::moved(const bearing& from, const step& by) const
{
    const double azimuth = from.azimuth + by[0];
    return { 0,
             d_sector.goes_all_round() ? azimuth : kept_within(azimuth, d_sector.azimuths()),
             kept_within(from.elevation + by[1], d_sector.elevations()) };
}

//! Newton's step in cells. Where the surface is not concave, each axis goes on its own.
steered_beams::step steered_beams::newton_step(const bearing& from,
                                               const array_manifold::surface& here,
                                               const step& cell) const
{
    const step slopes{ here.by_azimuth * cell[0], here.by_elevation * cell[1] };
    const step curvatures{ -here.curvatures.azimuth * square(cell[0]),
                           -here.curvatures.elevation * square(cell[1]) };
    const double both = -here.curvatures.both * cell[0] * cell[1];
    const bearing nudged = moved(
        from, { std::copysign(inside_edge, slopes[0]), std::copysign(inside_edge, slopes[1]) });
    const std::array free{ nudged.azimuth != from.azimuth, nudged.elevation != from.elevation };
    const double determinant = curvatures[0] * curvatures[1] - square(both);
    if (free[0] && free[1] && curvatures[0] > 0 && determinant > 0) {
        return { (curvatures[1] * slopes[0] - both * slopes[1]) / determinant,
                 (curvatures[0] * slopes[1] - both * slopes[0]) / determinant };
    }
    step by{};
    for (index a = 0; a < 2; ++a) {
        const double curvature =
            std::max({ curvatures[a], std::abs(slopes[a]) / longest_step, least_curvature });
        by[a] = free[a] ? slopes[a] / curvature : 0;
    }
    return by;
}

double steered_beams::refine_direction(point_echo& echo, const cvector& snapshot)
{
    const bearing start = moved(echo, {});
    const step cell = d_sector.cell_at(start);
    bearing best = start;
    array_manifold::surface peak = d_manifold.evaluate(best, snapshot);
    for (int attempt = 0; attempt < most_steps; ++attempt) {
        const step by = newton_step(best, peak, cell);
        const double length = std::max(std::abs(by[0]), std::abs(by[1]));
        const auto along = [&](double scale) {
            return moved(best, { scale * by[0] * cell[0], scale * by[1] * cell[1] });
        };
        if (length < last_step) {
            best = along(1);
            break;
        }
        // A step that leads downhill is halved until it does not.
        for (double scale = std::min(1.0, longest_step / length); attempt < most_steps;
             scale /= 2, ++attempt) {
            const bearing tried = along(scale);
            const array_manifold::surface there = d_manifold.evaluate(tried, snapshot);
            if (std::norm(there.value) >= std::norm(peak.value)) {
                best = tried;
                peak = there;
                break;
            }
        }
    }
    steer_to(best);
    echo.point_to(best);
    echo.value = inner(d_response, snapshot);
    return std::max(std::abs(best.azimuth - start.azimuth) / cell[0],
                    std::abs(best.elevation - start.elevation) / cell[1]);
}

double steered_beams::cells_apart_squared(const vector3& a, const vector3& b) const
{
    const vector3 apart{ a[0] - b[0], a[1] - b[1], a[2] - b[2] };
    return 3 / square(pi) * std::max(0.0, d_manifold.extent().between(apart, apart));
}

double steered_beams::cells_apart_squared(const bearing& a, const bearing& b) const
{
    return cells_apart_squared(direction_of(a), direction_of(b));
}

// The pattern has no envelope in general. Its mean, 1/N, fills the nulls.
double steered_beams::sidelobes(const bearing& a, const bearing& b)
{
    respond(a, 1 / real(d_elements), d_other.data());
    steer_to(b);
    return std::min(1.0, std::norm(inner(d_other, d_response)) + 1 / real(d_elements));
}

interval steered_beams::elevations_deg() const
{
    return { degrees(d_sector.elevations()[0]), degrees(d_sector.elevations()[1]) };
}

angles steered_beams::angles_of(const bearing& from) const
{
    const bool beyond = std::abs(from.azimuth) > pi;
    return { degrees(beyond ? within_a_turn(from.azimuth) : from.azimuth),
             degrees(from.elevation) };
}

bearing steered_beams::bearing_of(const angles& place) const
{
    return { 0, radians(place.azimuth_deg), radians(place.elevation_deg) };
}

// The Cramér-Rao bound is the inverse of the metric, over twice the SNR. Where the metric vanishes,
// the phases change with the square of the angle, so the error is a root of the least one. It never
// exceeds π/√3, which is that of an angle drawn at random.
angles steered_beams::errors(const bearing& reported, const bearing& peak, double inverse_snr)
{
    const angle_matrix g = d_manifold.metric(peak);
    const bool surface = d_sector.spans_azimuth() && d_sector.spans_elevation();
    const double least = std::sqrt(3 * inverse_snr / 2) / (pi * cells_per_radian());
    const auto error = [&](double own, double other, double radius, double off) {
        const double alone = surface && other > 0 ? own - square(g.both) / other : own;
        const double linear = std::sqrt(inverse_snr / (2 * std::max(alone, 0.0)));
        const double bounded =
            std::min({ linear, std::sqrt(2 * least / radius), pi / std::sqrt(3) });
        return degrees(std::hypot(bounded, off));
    };
    return { error(g.azimuth,
                   g.elevation,
                   d_sector.spans_azimuth() ? std::abs(std::cos(peak.elevation)) : 0,
                   within_a_turn(reported.azimuth - peak.azimuth)),
             error(g.elevation, g.azimuth, 1, reported.elevation - peak.elevation) };
}

} // namespace gr::isac::kernel
