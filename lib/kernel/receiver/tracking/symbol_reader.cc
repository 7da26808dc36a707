// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/symbol_reader.h"

namespace gr::isac::kernel {
namespace {

// A delay that is a whole number of samples, but measured a little short, counts as whole.
constexpr double rounding = 0.05;

// Subcarriers. An offset that the mixer misses by less leaves ICI 85 dB under the direct path.
constexpr double same_offset = 3e-5;

index whole(double start) { return floor_index(start + rounding); }

} // namespace

symbol_reader::symbol_reader(const parameters& params, const alignment& where, index early)
    : d_subcarriers(params.subcarriers),
      d_prefix(params.prefix_length()),
      d_early(early),
      d_images(params.elements),
      d_fft(d_subcarriers, -1),
      d_mixer(1, d_subcarriers)
{
    for (const auto& channel : where.channels) {
        d_shifts.push_back(whole(channel.delay) - whole(where.delay()));
        d_swapped.push_back(channel.swapped);
    }
    const auto [first, last] = std::minmax_element(d_shifts.begin(), d_shifts.end());
    d_shift_range = { *first, *last };
}

std::array<index, 2> symbol_reader::extent(double start) const
{
    return { whole(start) + d_shift_range[0],
             whole(start) + d_shift_range[1] + d_prefix + d_subcarriers };
}

double symbol_reader::first_start_from(index sample) const
{
    return real(sample - d_shift_range[0]) - rounding;
}

double symbol_reader::lead(double start) const { return start - real(whole(start) - d_early); }

std::array<cfloat, 2> symbol_reader::factors(index n, cdouble direct, cdouble mirrored) const
{
    const cdouble j(0, 1); // with I and Q swapped, the right sample is j·conj(r)
    return { cfloat(d_swapped[n] ? -j * mirrored : direct),
             cfloat(d_swapped[n] ? j * direct : mirrored) };
}

void symbol_reader::transform(const sample_queue& queue, double start, bool images, slab& out)
{
    for (index n = 0; n < count(d_shifts); ++n) {
        const cfloat* window = queue.at(n, whole(start) + d_shifts[n] + d_prefix - d_early);
        const auto [p, q] = factors(n, images ? 0 : 1, images ? 1 : -d_images[n]);
        simd::mix(window, p, q, d_mixer[0], d_subcarriers, d_fft.in());
        d_fft.run(d_fft.in(), out[n]);
    }
}

void symbol_reader::read(const sample_queue& queue, const placement& place, slab& y)
{
    const double size = real(d_subcarriers);
    if (!d_mixer_offset || std::abs(place.offset - *d_mixer_offset) * size > same_offset) {
        d_mixer_offset = place.offset;
        // The further turn brings the lowest subcarrier to the first bin.
        oscillate(phasor(-place.offset * centred(0, d_subcarriers)) / std::sqrt(size),
                  -place.offset - frequency_of(0, d_subcarriers),
                  d_subcarriers,
                  d_mixer[0]);
    }
    transform(queue, place.start, false, y);
}

void symbol_reader::read_images(const sample_queue& queue, const placement& place, slab& images)
{
    transform(queue, place.start, true, images);
}

void symbol_reader::copy(const sample_queue& queue, const placement& place, cvector& samples) const
{
    const index length = d_prefix + d_subcarriers;
    const double from_centre = centred(0, d_subcarriers) - real(d_prefix - d_early);
    cvector mixer(length);
    oscillate(phasor(-phase_in_window(place) - place.offset * from_centre),
              -place.offset,
              length,
              mixer.data());
    samples.resize(count(d_shifts) * length);
    for (index n = 0; n < count(d_shifts); ++n) {
        const auto [p, q] = factors(n, 1, -d_images[n]);
        const cfloat* first = queue.at(n, whole(place.start) + d_shifts[n]);
        simd::mix(first, p, q, mixer.data(), length, &samples[n * length]);
    }
}

} // namespace gr::isac::kernel
