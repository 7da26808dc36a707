// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/symbol_reader.h"

namespace gr::isac::kernel {
namespace {

// A delay that is a whole number of samples, but measured a little short, counts as whole.
constexpr double rounding = 0.05;

index whole(double start) { return floor_index(start + rounding); }

} // namespace

symbol_reader::symbol_reader(const parameters& params, const alignment& where, index early)
    : d_subcarriers(params.subcarriers),
      d_prefix(params.prefix_length()),
      d_early(early),
      d_images(params.elements),
      d_fft(d_subcarriers, -1)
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

void symbol_reader::mix(
    const cfloat* samples, index n, cdouble direct, cdouble mirrored, cfloat* out)
{
    if (d_swapped[n]) { // the right sample is j·conj(r)
        const cdouble j(0, 1);
        std::tie(direct, mirrored) = std::pair(-j * mirrored, j * direct);
    }
    simd::mix(samples, cfloat(direct), cfloat(mirrored), d_mixer.data(), count(d_mixer), out);
}

void symbol_reader::transform(const sample_queue& queue, double start, bool images, rows& out)
{
    out.resize(d_shifts.size());
    for (index n = 0; n < count(out); ++n) {
        const cfloat* window = queue.at(n, whole(start) + d_shifts[n] + d_prefix - d_early);
        mix(window, n, images ? 0 : 1, images ? 1 : -d_images[n], d_fft.in());
        d_fft.run(out[n]);
    }
}

void symbol_reader::read(const sample_queue& queue, const placement& place, rows& y)
{
    const double from_centre = centred(0, d_subcarriers) - lead(place.start);
    d_mixer.resize(d_subcarriers);
    // The further turn brings the lowest subcarrier to the first bin.
    oscillate(phasor(-place.phase - place.offset * from_centre) / std::sqrt(real(d_subcarriers)),
              -place.offset - frequency_of(0, d_subcarriers),
              d_subcarriers,
              d_mixer.data());
    transform(queue, place.start, false, y);
}

void symbol_reader::read_images(const sample_queue& queue, const placement& place, rows& images)
{
    transform(queue, place.start, true, images);
}

void symbol_reader::copy(const sample_queue& queue, const placement& place, cvector& samples)
{
    const index length = d_prefix + d_subcarriers;
    const double from_centre =
        centred(0, d_subcarriers) - lead(place.start) - real(d_prefix - d_early);
    d_mixer.resize(length);
    oscillate(
        phasor(-place.phase - place.offset * from_centre), -place.offset, length, d_mixer.data());
    samples.resize(count(d_shifts) * length);
    for (index n = 0; n < count(d_shifts); ++n) {
        mix(queue.at(n, whole(place.start) + d_shifts[n]),
            n,
            1,
            -d_images[n],
            &samples[n * length]);
    }
}

} // namespace gr::isac::kernel
