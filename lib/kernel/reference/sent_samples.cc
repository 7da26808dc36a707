// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/reference/sent_samples.h"

#include "kernel/dsp/simd.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

// A read may be a call into Python, so each brings many symbols, and some from before.
constexpr index read_ahead = index{ 1 } << 16U;
constexpr index read_behind = index{ 1 } << 12U;

// Products of four samples must stay within single precision.
constexpr float absurd_power = 1e15F;

bool is_absurd(cfloat value) { return !(std::norm(value) < absurd_power); }

} // namespace

sent_samples::sent_samples(stored_signal stored) : d_stored(std::move(stored))
{
    require(d_stored->length > 0 && d_stored->read, "the transmit waveform is empty");
}

std::optional<index> sent_samples::period() const
{
    return d_stored ? std::optional(static_cast<index>(d_stored->length)) : std::nullopt;
}

void sent_samples::push(const cfloat* samples, index length, index needed_from)
{
    if (!(simd::energy(samples, length) < absurd_power)) {
        d_copy.resize(length);
        std::replace_copy_if(samples, samples + length, d_copy.begin(), is_absurd, 0);
        samples = d_copy.data();
    }
    d_window.push(&samples, length, needed_from);
}

void sent_samples::load(index first, index length)
{
    const stored_signal& stored = *d_stored;
    const auto period = static_cast<index>(stored.length);
    d_loaded.resize(length);
    for (index done = 0; done < length;) {
        const index at = modulo(first + done, period);
        const index part = std::min(length - done, period - at);
        if (done >= period) {
            std::copy_n(d_loaded.begin() + done - period, part, d_loaded.begin() + done);
        } else {
            stored.read(at, part, &d_loaded[done]);
        }
        done += part;
    }
    if (!(simd::energy(d_loaded.data(), length) < absurd_power)) {
        std::replace_if(d_loaded.begin(), d_loaded.end(), is_absurd, 0);
    }
    d_loaded_from = first;
}

const cfloat* sent_samples::view(index first, index length)
{
    if (d_stored) {
        if (first < d_loaded_from || first + length > d_loaded_from + count(d_loaded)) {
            // With the ends on one grid, the transmitters ask for the same stretch in turn.
            const index end = first + length + read_ahead - modulo(first + length, read_ahead);
            load(first - read_behind, end - first + read_behind);
        }
        return &d_loaded[first - d_loaded_from];
    }
    if (first >= d_window.begin() && first + length <= d_window.end()) {
        return d_window.at(0, first);
    }
    d_copy.assign(length, 0);
    const index from = std::max(first, d_window.begin());
    const index end = std::min(first + length, d_window.end());
    if (from < end) {
        std::copy_n(d_window.at(0, from), end - from, &d_copy[from - first]);
    }
    return d_copy.data();
}

sent_streams::sent_streams(std::vector<stored_signal> stored)
{
    for (stored_signal& each : stored) {
        d_each.emplace_back(std::move(each));
        require(d_each.back().period() == d_each.front().period(),
                "the transmitters' waveforms must be equally long");
    }
}

void sent_streams::push(const cfloat* const* samples, index length, index needed_from)
{
    for (sent_samples& each : d_each) {
        each.push(*samples++, length, needed_from);
    }
}

void sent_streams::finish()
{
    for (sent_samples& each : d_each) {
        each.finish();
    }
}

const cfloat* sent_streams::view(index first, index length)
{
    const cfloat* samples = d_each[0].view(first, length);
    if (size() == 1) {
        return samples;
    }
    d_sum.assign(samples, samples + length);
    // Training symbols are often equal but for a root of one. With these weights none cancel.
    const cfloat step(0.54F, 0.84F);
    cfloat weight = step;
    for (index m = 1; m < size(); ++m, weight *= step) {
        simd::add_scaled(d_each[m].view(first, length), weight, length, d_sum.data());
    }
    return d_sum.data();
}

} // namespace gr::isac::kernel
