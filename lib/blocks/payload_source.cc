// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include "blocks/input_end.h"
#include <gnuradio/isac/kernel/frame_source.h>
#include <gnuradio/isac/payload_source.h>

namespace gr::isac {
namespace {

class payload_source_impl : public payload_source
{
public:
    payload_source_impl(const parameters& params, kernel::frame_source source)
        : block("payload_source", io_signature::make(1, 1, 1), ports(1, { subcarriers(params) })),
          d_length(subcarriers(params)),
          d_source(std::move(source))
    {
        set_relative_rate(8, d_source.bits_per_frame());
        set_tag_propagation_policy(TPP_DONT);
        size_buffers(*this, params);
    }

    void forecast(int /*room*/, gr_vector_int& required) override
    {
        required[0] = d_source.bytes_wanted() == 0 || input_has_ended(*this) ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&]() -> int {
            const bool ended = input_has_ended(*this);
            if (ended && d_source.bits_queued() == 0) {
                return WORK_DONE;
            }
            int used = 0;
            int made = 0;
            while (made < room) {
                const int bytes = std::min(d_source.bytes_wanted(), available[0] - used);
                d_source.queue(input<std::uint8_t>(in, 0) + used, bytes);
                used += bytes;
                if (ended ? d_source.bits_queued() == 0 : d_source.bytes_wanted() > 0) {
                    break;
                }
                d_source.next(output(out, 0) + made++ * d_length);
            }
            consume_each(used);
            return made;
        });
    }

private:
    std::size_t d_length;
    std::mutex d_mutex;
    kernel::frame_source d_source;
};

} // namespace

payload_source::sptr payload_source::make(const parameters& params,
                                          int order,
                                          const std::vector<int>& unused,
                                          std::uint64_t seed)
{
    return gnuradio::make_block_sptr<payload_source_impl>(
        params, kernel::frame_source(params, seed, order, unused));
}

} // namespace gr::isac
