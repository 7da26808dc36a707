// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include <gnuradio/isac/kernel/noise.h>
#include <gnuradio/isac/noise.h>

namespace gr::isac {
namespace {

class noise_impl : public noise
{
public:
    noise_impl(const parameters& params, const kernel::noise& source)
        : sync_block(
              "noise", ports(1, { params.frame_length() }), ports(1, { params.frame_length() })),
          d_subcarriers(params.subcarriers),
          d_length(params.frame_length()),
          d_source(source)
    {
        size_buffers(*this, params);
    }

    void set_snr_db(double snr_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_source.set_snr_db(snr_db);
    }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            for (int i = 0; i < frames; ++i) {
                d_source.apply(
                    input(in, 0) + i * d_length, d_subcarriers, output(out, 0) + i * d_length);
            }
            return frames;
        });
    }

private:
    int d_subcarriers;
    std::size_t d_length;
    std::mutex d_mutex;
    kernel::noise d_source;
};

} // namespace

noise::sptr noise::make(const parameters& params, double snr_db, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<noise_impl>(params, kernel::noise(params, snr_db, seed));
}

} // namespace gr::isac
