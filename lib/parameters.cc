// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include "require.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/parameters.h>

#include <algorithm>
#include <cmath>

namespace gr::isac {
namespace {

// These limits bound the memory and time that a mistyped value can take.
constexpr int max_elements = 1024;
constexpr int max_transmitters = 8;
constexpr int max_subcarriers = 65536;
constexpr std::size_t max_frame_length = std::size_t{ 1 } << 24U;
constexpr double max_aperture_wavelengths = 2048;
constexpr double least_aperture_wavelengths = 0.05; // below it, all directions look alike
// Lets through a range limit that was rounded, or worked out with c = 3e8.
constexpr double range_allowance = 1.001;
constexpr double default_prefix_share = 0.07; // about that of LTE and 5G NR: 144 samples in 2048

void check_positive(const char* name, std::optional<double> value)
{
    if (value) {
        require(std::isfinite(*value) && *value > 0, "{} must be positive, not {}", name, *value);
    }
}

void check_sector_within(const interval& sector_deg, const interval& field_deg)
{
    const auto [min, max] = sector_deg;
    require(min >= field_deg[0] && max <= field_deg[1],
            "the sector {:g} to {:g} degrees must lie within {:g} to {:g}",
            min,
            max,
            field_deg[0],
            field_deg[1]);
    require(min < max,
            "the sector {:g} to {:g} degrees is empty: its minimum must be below its maximum",
            min,
            max);
}

void check_positions(const parameters& params)
{
    require(kernel::count(params.element_positions_m) == params.elements,
            "{} positions are given for an array of {} elements",
            params.element_positions_m.size(),
            params.elements);
    require(params.carrier_hz.has_value(), "element positions in metres need the carrier too");
    require(!params.element_spacing_m, "give the element spacing or the positions, not both");
    double radius = 0;
    const kernel::array_geometry array(params);
    for (const auto& [x, y, z] : array.positions()) {
        require(std::isfinite(x + y + z), "the element positions hold NaN or Inf");
        radius = std::max(radius, std::hypot(x, y, z));
    }
    require(2 * radius <= max_aperture_wavelengths && 2 * radius >= least_aperture_wavelengths,
            "the array is {:g} wavelengths across, outside the limits of {:g} and {:g}: are the "
            "positions in metres and the carrier in hertz?",
            2 * radius,
            least_aperture_wavelengths,
            max_aperture_wavelengths);
}

} // namespace

void check_sector(const interval& sector_deg) { check_sector_within(sector_deg, { -90, 90 }); }

interval parameters::field_of_view_deg() const
{
    const bool all_round =
        !element_positions_m.empty() && kernel::array_geometry(*this).tells_front_from_back();
    return all_round ? interval{ -180, 180 } : interval{ -90, 90 };
}

void parameters::check_sector(const interval& sector) const
{
    // This runs for every frame, and any array sees the front.
    const bool in_front = sector[0] >= -90 && sector[1] <= 90;
    check_sector_within(sector, in_front ? interval{ -90, 90 } : field_of_view_deg());
}

const parameters& parameters::checked() const
{
    require(elements >= 1 && elements <= max_elements,
            "the array must have 1 to {} elements, not {}",
            max_elements,
            elements);
    require(transmitters >= 1 && transmitters <= max_transmitters,
            "there must be 1 to {} transmitters, not {}",
            max_transmitters,
            transmitters);
    require(elements % transmitters == 0,
            "{} elements are not the pairs of {} transmitters with any number of receivers",
            elements,
            transmitters);
    if (transmitter_m) {
        const auto [x, y, z] = *transmitter_m;
        require(std::isfinite(x + y + z), "the transmitter's position holds NaN or Inf");
    }
    require(subcarriers >= 2 && subcarriers <= max_subcarriers,
            "the waveform must have 2 to {} subcarriers, not {}",
            max_subcarriers,
            subcarriers);
    require(frame_length() <= max_frame_length,
            "a frame of {} elements and {} subcarriers is over the limit of {} samples",
            elements,
            subcarriers,
            max_frame_length);
    require(prefix_length() >= 0 && prefix_length() <= subcarriers,
            "the cyclic prefix must be 0 to {} samples, not {}",
            subcarriers,
            prefix_length());
    check_positive("the subcarrier spacing", subcarrier_spacing_hz);
    check_positive("the carrier", carrier_hz);
    check_positive("the element spacing", element_spacing_m);
    check_positive("the frame interval", frame_interval_s);
    if (!element_positions_m.empty()) {
        check_positions(*this);
    }
    if (elevation_deg) {
        const auto [low, high] = *elevation_deg;
        require(low >= -90 && low <= high && high <= 90,
                "the elevations {:g} to {:g} degrees must have -90 <= minimum <= maximum <= 90",
                low,
                high);
    }
    require(carrier_hz || !element_spacing_m, "an element spacing in metres needs the carrier too");
    require(elements * spacing_in_wavelengths() <= max_aperture_wavelengths,
            "the array is {:g} wavelengths long, over the limit of {:g}: is the element "
            "spacing in metres and the carrier in hertz?",
            elements * spacing_in_wavelengths(),
            max_aperture_wavelengths);

    const auto [near, far] = range_m;
    require(near >= 0 && near < far,
            "the range window {:g} to {:g} m must have 0 <= minimum < maximum",
            near,
            far);
    require(far <= range_allowance * unambiguous_range_m(),
            "the range window ends at {:g} m, past the unambiguous range of {:g} m",
            far,
            unambiguous_range_m());
    check_sector(sector_deg);
    return *this;
}

void parameters::check_same_shape(const parameters& other) const
{
    require(elements == other.elements && subcarriers == other.subcarriers,
            "frames of {} elements and {} subcarriers cannot become {} by {} while running",
            elements,
            subcarriers,
            other.elements,
            other.subcarriers);
    require(transmitters == other.transmitters,
            "{} transmitter(s) cannot become {} while running",
            transmitters,
            other.transmitters);
}

std::size_t parameters::frame_length() const
{
    return static_cast<std::size_t>(elements) * static_cast<std::size_t>(subcarriers);
}

int parameters::buffer_frames() const
{
    constexpr std::size_t samples = std::size_t{ 1 } << 20U; // 8 MB
    constexpr std::size_t fewest = 4;  // a block can then write some while the next reads others
    constexpr std::size_t most = 1024; // more would add latency
    return static_cast<int>(std::clamp(samples / frame_length(), fewest, most));
}

int parameters::prefix_length() const
{
    return cyclic_prefix.value_or(
        static_cast<int>(std::lround(default_prefix_share * subcarriers)));
}

double parameters::spacing_in_wavelengths() const
{
    if (!element_positions_m.empty() && carrier_hz) {
        const double length = element_positions_m.front()[1] - element_positions_m.back()[1];
        return std::abs(length) / (elements - 1) * *carrier_hz / speed_of_light;
    }
    if (element_spacing_m && carrier_hz) {
        return *element_spacing_m * *carrier_hz / speed_of_light;
    }
    return 0.5;
}

double parameters::unambiguous_range_m() const
{
    return speed_of_light / (2 * subcarrier_spacing_hz);
}

double parameters::range_resolution_m() const { return unambiguous_range_m() / subcarriers; }

double parameters::spatial_frequency(double angle_deg) const
{
    return spacing_in_wavelengths() * std::sin(kernel::radians(angle_deg));
}

std::optional<double> parameters::velocity_mps(double doppler) const
{
    if (!carrier_hz || !frame_interval_s) {
        return std::nullopt;
    }
    return -doppler * speed_of_light / (2 * *carrier_hz * *frame_interval_s);
}

double parameters::angle_deg(double spatial_frequency) const
{
    const double sine = std::clamp(spatial_frequency / spacing_in_wavelengths(), -1.0, 1.0);
    return kernel::degrees(std::asin(sine));
}

} // namespace gr::isac
