// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include <gnuradio/isac/frame_source.h>
#include <gnuradio/isac/kernel/frame_source.h>

namespace gr::isac {
namespace {

class frame_source_impl : public frame_source
{
public:
    frame_source_impl(const parameters& params, std::uint64_t frames, kernel::frame_source source)
        : sync_block("frame_source", streams(0), ports(1, { subcarriers(params) })),
          d_length(subcarriers(params)),
          d_left(frames > 0 ? frames : std::numeric_limits<std::uint64_t>::max()),
          d_source(std::move(source))
    {
        size_buffers(*this, params);
    }

    int work(int frames, gr_vector_const_void_star& /*in*/, gr_vector_void_star& out) override
    {
        const auto made = std::min(static_cast<std::uint64_t>(frames), d_left);
        for (std::uint64_t i = 0; i < made; ++i) {
            d_source.next(output(out, 0) + i * d_length);
        }
        d_left -= made;
        return made > 0 ? static_cast<int>(made) : WORK_DONE;
    }

private:
    std::size_t d_length;
    std::uint64_t d_left;
    kernel::frame_source d_source;
};

} // namespace

frame_source::sptr frame_source::make(const parameters& params,
                                      std::uint64_t frames,
                                      std::uint64_t seed,
                                      int order,
                                      const std::vector<int>& unused,
                                      const std::vector<std::uint8_t>& payload)
{
    return gnuradio::make_block_sptr<frame_source_impl>(
        params, frames, kernel::frame_source(params, seed, order, unused, payload));
}

} // namespace gr::isac
