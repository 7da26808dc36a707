// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/random.h"
#include "require.h"
#include <gnuradio/isac/kernel/frame_source.h>

#include <numeric>

namespace gr::isac::kernel {
namespace {

unsigned bits_per_symbol(int order)
{
    require(order == 4 || order == 16 || order == 64 || order == 256,
            "the constellation must have 4, 16, 64 or 256 points, not {}",
            order);
    return static_cast<unsigned>(std::lround(std::log2(order)));
}

//! Gray-coded levels on one axis: the low bits of a symbol give I, and the high bits Q.
float level(unsigned code, unsigned bits)
{
    unsigned step = 0;
    for (; code != 0; code >>= 1U) {
        step ^= code;
    }
    return static_cast<float>(2 * step) - static_cast<float>((1U << bits) - 1);
}

} // namespace

frame_source::frame_source(const parameters& params,
                           std::uint64_t seed,
                           int order,
                           const std::vector<int>& unused,
                           std::vector<std::uint8_t> payload)
    : d_seed(seed),
      d_bits(bits_per_symbol(order)),
      d_mask(params.checked().subcarriers, 1),
      d_payload(std::move(payload))
{
    for (const int s : unused) {
        require(s >= 0 && s < params.subcarriers,
                "unused subcarrier {} does not exist: they are numbered 0 to {}",
                s,
                params.subcarriers - 1);
        d_mask[s] = 0;
    }
    const double used = std::accumulate(d_mask.begin(), d_mask.end(), 0.0);
    require(used >= 2, "at least 2 subcarriers must stay in use");
    d_bits_per_frame = static_cast<int>(used * d_bits);

    const unsigned half = d_bits / 2;
    for (unsigned code = 0; code < 1U << d_bits; ++code) {
        d_points.emplace_back(level(code & ((1U << half) - 1), half), level(code >> half, half));
    }
    const double scale = std::sqrt(order / energy(d_points) * params.subcarriers / used);
    for (auto& point : d_points) {
        point *= static_cast<float>(scale);
    }
}

unsigned frame_source::next_payload_symbol()
{
    unsigned code = 0;
    for (unsigned bit = 0; bit < d_bits; ++bit) {
        const unsigned byte = d_payload[d_payload_bit / 8];
        code |= ((byte >> (d_payload_bit % 8)) & 1U) << bit;
        d_payload_bit = (d_payload_bit + 1) % (8 * d_payload.size());
    }
    return code;
}

void frame_source::queue(const std::uint8_t* bytes, int count)
{
    d_queued.erase(d_queued.begin(), d_queued.begin() + d_queued_bit / 8);
    d_queued_bit %= 8;
    d_queued.insert(d_queued.end(), bytes, bytes + count);
}

int frame_source::bytes_wanted() const
{
    return (std::max(d_bits_per_frame - bits_queued(), 0) + 7) / 8;
}

unsigned frame_source::with_queued_bits(unsigned code)
{
    for (unsigned bit = 0; bit < d_bits && bits_queued() > 0; ++bit, ++d_queued_bit) {
        const unsigned byte = d_queued[d_queued_bit / 8];
        code = (code & ~(1U << bit)) | ((byte >> (d_queued_bit % 8)) & 1U) << bit;
    }
    return code;
}

void frame_source::next(cfloat* x)
{
    random_numbers random(d_seed, random_stream::symbols, d_frame++);
    for (const float in_use : d_mask) {
        if (in_use == 0) {
            *x++ = 0;
        } else if (d_payload.empty() || bits_queued() > 0) {
            *x++ = d_points[with_queued_bits(random.bits() >> (64 - d_bits))];
        } else {
            *x++ = d_points[next_payload_symbol()];
        }
    }
}

} // namespace gr::isac::kernel
