// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"
#include "kernel/simulation/level_limit.h"
#include "kernel/simulation/paths.h"
#include "kernel/simulation/random.h"
#include "require.h"
#include <gnuradio/isac/kernel/scene.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr int most_random_targets = 256; // each costs a pass over the frame
// A random sector's width and the furthest angle of its middle, in degrees. An array that sees all
// round gets sectors up to ±180°.
constexpr interval sector_width_deg{ 10, 20 };
constexpr double furthest_in_front_deg = 60;
constexpr double furthest_all_round_deg = 180 - sector_width_deg[1] / 2;

void check_doppler(double doppler)
{
    require(
        std::abs(doppler) <= 0.5, "Doppler must be within ±0.5 cycles a frame, not {:g}", doppler);
}

//! A mover that leaves the range window comes back in at its other end.
double range_after(const target& mover, double frames, const parameters& params)
{
    if (!params.carrier_hz || mover.doppler == 0) {
        return mover.range_m;
    }
    const vector3 u = direction(mover.angle_deg, mover.elevation_deg);
    const auto half_path = [&](double range) { return simulation::half_path_m(params, u, range); };
    double now = half_path(mover.range_m) -
                 mover.doppler * frames * speed_of_light / (2 * *params.carrier_hz);
    const double near = half_path(params.range_m[0]);
    const double far = half_path(params.range_m[1]);
    if (mover.range_m >= params.range_m[0] && mover.range_m <= params.range_m[1] && far > near) {
        now -= (far - near) * std::floor((now - near) / (far - near));
    }
    return simulation::range_of_half_path(params, u, now);
}

} // namespace

scene::scene(const parameters& params,
             std::uint64_t seed,
             const std::vector<target>& fixed,
             std::optional<random_targets> random)
    : d_params(params.checked()),
      d_array(params),
      d_seed(seed),
      d_random(fixed.empty() && !random ? random_targets{} : random),
      d_sector(params.sector_deg),
      d_row(params.subcarriers)
{
    set_targets(fixed);
    if (d_random) {
        const auto& [count, presence, random_sector, hold, max_doppler] = *d_random;
        require(count >= 0 && count <= most_random_targets,
                "a frame can have 0 to {} random targets, not {}",
                most_random_targets,
                count);
        require(presence >= 0 && presence <= 1, "the presence must be 0 to 1, not {:g}", presence);
        require(hold >= 1, "a draw must last at least 1 frame, not {}", hold);
        check_doppler(max_doppler);
    }
}

void scene::set_targets(const std::vector<target>& fixed)
{
    const double widest = d_params.field_of_view_deg()[1];
    for (const auto& [range, angle, gain, doppler, elevation] : fixed) {
        require(range >= 0 && range <= d_params.unambiguous_range_m(),
                "a target's range, {:g} m, must be 0 to the unambiguous range of {:g} m",
                range,
                d_params.unambiguous_range_m());
        require(std::abs(angle) <= widest,
                "a target's angle must be within ±{:g} degrees, not {:g}",
                widest,
                angle);
        require(std::abs(elevation) <= 90,
                "a target's elevation must be within ±90 degrees, not {:g}",
                elevation);
        require(std::abs(gain) <= simulation::widest_db,
                "a target's gain must be within ±{:g} dB, not {:g}",
                simulation::widest_db,
                gain);
        check_doppler(doppler);
    }
    d_fixed = fixed;
}

void scene::draw(const random_targets& random)
{
    const auto hold = static_cast<std::uint64_t>(random.hold);
    random_numbers numbers(d_seed, random_stream::scene, 1 + d_frame / hold);
    if (random.random_sector) {
        const double furthest =
            d_array.tells_front_from_back() ? furthest_all_round_deg : furthest_in_front_deg;
        const double middle = numbers.uniform(-furthest, furthest);
        const double width = numbers.uniform(sector_width_deg[0], sector_width_deg[1]);
        d_sector = { middle - width / 2, middle + width / 2 };
    }
    if (numbers.uniform() >= random.presence) {
        return;
    }
    for (int i = 0; i < random.count; ++i) {
        const double range = numbers.uniform(d_params.range_m[0], d_params.range_m[1]);
        const double angle = numbers.uniform(d_sector[0], d_sector[1]);
        const double doppler = numbers.uniform(-random.max_doppler, random.max_doppler);
        const cdouble turn = phasor(doppler * (static_cast<double>(d_frame % hold) + d_waited));
        d_truth.push_back({ range, angle, numbers.gaussian() * turn, doppler });
        const auto [low, high] = d_params.elevation_deg.value_or(interval{});
        d_directions.push_back(direction(angle, low < high ? numbers.uniform(low, high) : low));
    }
}

void scene::advance()
{
    d_truth.clear();
    d_directions.clear();
    random_numbers phases(d_seed, random_stream::scene, 0);
    const auto elapsed = static_cast<double>(d_frame) + d_waited;
    for (const target& each : d_fixed) {
        const cdouble turn = phasor(phases.uniform() + wrapped(each.doppler * elapsed));
        d_truth.push_back({ range_after(each, elapsed, d_params),
                            each.angle_deg,
                            std::sqrt(from_decibels(each.gain_db)) * turn,
                            each.doppler });
        d_directions.push_back(direction(each.angle_deg, each.elevation_deg));
    }
    if (d_random) {
        draw(*d_random);
    }
    ++d_frame;
}

void scene::render(const cfloat* x, cfloat* y)
{
    const index subcarriers = d_params.subcarriers;
    std::fill_n(y, d_params.frame_length(), 0);
    for (index i = 0; i < count(d_truth); ++i) {
        const true_target& each = d_truth[i];
        const double half_path = simulation::half_path_m(d_params, d_directions[i], each.range_m);
        steer(x, each.gamma, d_params.delay(half_path), subcarriers, d_row.data());
        simulation::echo(d_params, d_array, d_directions[i], each.range_m, 1, d_response);
        for (index n = 0; n < d_params.elements; ++n) {
            simd::add_scaled(d_row.data(), d_response[n], subcarriers, y + n * subcarriers);
        }
    }
}

} // namespace gr::isac::kernel
