// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/receiver.h"
#include <gnuradio/isac/frame_aligner.h>

namespace gr::isac {
namespace {

class frame_aligner_impl : public receiver<frame_aligner>
{
public:
    frame_aligner_impl(const parameters& params,
                       const std::optional<kernel::cvector>& waveform,
                       std::optional<double> delay)
        : block("frame_aligner",
                streams(params.checked().elements + (waveform ? 0 : 1)),
                streams(params.elements)),
          receiver(params, waveform, delay, {}),
          d_y(params.frame_length()),
          d_x(params.subcarriers),
          d_symbols(channels(params) * params.symbol_length())
    {
        require(params.transmitters == 1,
                "the frame aligner serves one transmitter, not {}",
                params.transmitters);
        set_output_multiple(params.symbol_length());
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        fit_output_multiple(*this, outputs);
        return true;
    }

private:
    int produce_frames(int made, int room, gr_vector_void_star& out) override
    {
        const int length = output_multiple();
        for (; made < room && frames().next(d_y.data(), d_x.data(), d_symbols.data());
             made += length) {
            for (std::size_t n = 0; n < out.size(); ++n) {
                std::copy_n(&d_symbols[n * length], length, output(out, n) + made);
            }
            add_item_tag(0, nitems_written(0) + made, d_key, pmt::init_c32vector(d_x.size(), d_x));
        }
        return made;
    }

    const pmt::pmt_t d_key = pmt::mp("x");
    kernel::cvector d_y;
    kernel::cvector d_x;
    kernel::cvector d_symbols;
};

} // namespace

frame_aligner::sptr frame_aligner::make(const parameters& params,
                                        const kernel::cvector& waveform,
                                        std::optional<double> delay)
{
    return gnuradio::make_block_sptr<frame_aligner_impl>(params, waveform, delay);
}

frame_aligner::sptr frame_aligner::make_streamed(const parameters& params,
                                                 std::optional<double> delay)
{
    return gnuradio::make_block_sptr<frame_aligner_impl>(params, std::nullopt, delay);
}

} // namespace gr::isac
