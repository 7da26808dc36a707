// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/vectors.h"
#include "kernel/reference/waveform.h"
#include "require.h"

#include <gnuradio/isac/kernel/turn_corrector.h>

namespace gr::isac::kernel {
namespace {

constexpr double negligible_lag = 0.005; // frames, in which no mover turns by a degree

double windowed_sinc(double distance, double width)
{
    return std::sin(pi * distance) / (pi * distance) * square(std::cos(pi / 2 * distance / width));
}

} // namespace

turn_corrector::turn_corrector(const parameters& params, int reach)
    : d_params(params.checked()), d_reach(reach)
{
    require(reach >= 1, "the turns need at least one frame on either side, not {}", reach);
}

void turn_corrector::add(const cfloat* y, const cfloat* x, const double* lags, const cfloat* slope)
{
    held_frame frame;
    for (; d_next > d_reach; --d_next) {
        frame = std::move(d_frames.front());
        d_frames.pop_front();
    }
    frame.y.assign(y, y + d_params.frame_length());
    frame.x.assign(x, x + d_params.subcarriers);
    frame.slope.assign(slope, slope != nullptr ? slope + d_params.frame_length() : nullptr);
    frame.lags.assign(lags, lags + d_params.transmitters);
    frame.channel.clear();
    d_frames.push_back(std::move(frame));
}

void turn_corrector::divide(held_frame& frame) const
{
    const index size = d_params.subcarriers;
    const auto faintest =
        static_cast<float>(faintest_inverted * quick_energy(frame.x) / real(size));
    const std::vector<float> ones(size, 1);
    cvector inverse(size);
    if (faintest > 0) {
        simd::invert(frame.x.data(), 1, ones.data(), faintest, size, inverse.data());
    }
    weigh(frame.x, inverse, frame.present);
    frame.channel.resize(frame.y.size());
    for (index first = 0; first < count(frame.y); first += size) {
        simd::weigh(&frame.y[first], inverse.data(), size, &frame.channel[first]);
    }
}

// Y + x·Σ weight·present·(the neighbour's channel − this frame's)
void turn_corrector::correct(int transmitter, cfloat* y)
{
    const held_frame& frame = d_frames[d_next];
    const index size = d_params.subcarriers;
    const index length = d_params.receivers() * size;
    d_own.assign(size, 1);
    d_others.assign(length, 0);
    const index end = std::min(count(d_frames), d_next + d_reach + 1);
    for (index i = std::max<index>(0, d_next - d_reach); i < end; ++i) {
        if (i == d_next) {
            continue;
        }
        held_frame& other = d_frames[i];
        if (other.channel.empty()) {
            divide(other);
        }
        const auto weight = static_cast<float>(
            windowed_sinc(real(i - d_next) + frame.lags[transmitter], real(d_reach + 1)));
        add_scaled(other.present, -weight, d_own);
        simd::add_scaled(&other.channel[transmitter * length], weight, length, d_others.data());
    }
    for (index first = 0; first < length; first += size) {
        cfloat* row = y + transmitter * length + first;
        simd::weigh(row, d_own.data(), size, row);
        simd::weigh_onto(&d_others[first], frame.x.data(), row, size, row);
    }
}

bool turn_corrector::take(cfloat* y, cfloat* x, cfloat* slope, bool at_end)
{
    if (d_next + (at_end ? 0 : d_reach) >= count(d_frames)) {
        return false;
    }
    const held_frame& frame = d_frames[d_next];
    std::copy(frame.y.begin(), frame.y.end(), y);
    std::copy(frame.x.begin(), frame.x.end(), x);
    if (slope != nullptr) {
        std::copy(frame.slope.begin(), frame.slope.end(), slope);
    }
    for (int m = 0; m < d_params.transmitters; ++m) {
        if (const double lag = std::abs(frame.lags[m]); lag > negligible_lag) {
            require(lag < 1, "a transmitter's turn must lie within its frame, not {:g} off", lag);
            correct(m, y);
        }
    }
    ++d_next;
    return true;
}

} // namespace gr::isac::kernel
