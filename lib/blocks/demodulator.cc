// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/receiver.h"
#include <gnuradio/buffer.h>
#include <gnuradio/isac/demodulator.h>

namespace gr::isac {
namespace {

// The output buffers hold two batches, and work() is only called once a quarter of them is free.
// Under load that keeps batches large; they stay small, and prompt, otherwise.
constexpr long batches_buffered = 2;
constexpr unsigned least_free_part = 4;

class demodulator_impl : public receiver<demodulator>
{
public:
    demodulator_impl(const parameters& params,
                     const std::optional<kernel::cvector>& waveform,
                     std::optional<double> delay,
                     const kernel::framing& framing)
        : block("demodulator",
                streams(params.checked().receivers() + (waveform ? 0 : params.transmitters)),
                ports(2, { params.frame_length(), subcarriers(params), params.frame_length() })),
          receiver(params, waveform, delay, framing),
          d_params(params)
    {
        set_relative_rate(1, std::uint64_t{ 1 } * params.symbol_length() * frames().grid().symbols);
        size_buffers(*this, params, batches_buffered);
    }

    bool start() override
    {
        const auto room = std::min(detail()->output(0)->bufsize(), detail()->output(1)->bufsize());
        set_min_noutput_items(static_cast<int>(room / least_free_part));
        return receiver::start();
    }

private:
    int produce_frames(int made, int room, gr_vector_void_star& out) override
    {
        auto* slopes = output(out, 2);
        for (std::size_t at = made * d_params.frame_length();
             made < room && frames().next(output(out, 0) + at,
                                          output(out, 1) + made * subcarriers(d_params),
                                          nullptr,
                                          slopes != nullptr ? slopes + at : nullptr);
             at += d_params.frame_length()) {
            tag_x(nitems_written(1) + made++);
        }
        return made;
    }

    void tag_x(std::uint64_t item)
    {
        const kernel::frame_grid& grid = frames().grid();
        if (item == 0 && (grid.symbols > 1 || !d_params.frame_interval_s)) {
            add_item_tag(1, item, pmt::mp("frame_interval"), pmt::from_double(grid.interval_s()));
        }
        const kernel::reception& seen = frames().report();
        if (grid.dwell_frames > 1 && seen.passband_doubt_db &&
            seen.passband_doubt_db != d_doubt_db) {
            d_doubt_db = seen.passband_doubt_db;
            const std::vector values{ *d_doubt_db, seen.blind_range_m.value_or(0) };
            add_item_tag(1, item, pmt::mp("passband_doubt"), pmt::init_f64vector(2, values));
        }
        if (std::binary_search(seen.breaks.begin(), seen.breaks.end(), next_frame())) {
            add_item_tag(1, item, pmt::mp("break"), pmt::PMT_T);
        }
        if (seen.direct_path != d_direct_path) {
            d_direct_path = seen.direct_path;
            add_item_tag(1,
                         item,
                         pmt::mp("direct_path"),
                         pmt::init_c32vector(d_direct_path.size(), d_direct_path));
        }
    }

    parameters d_params;
    std::optional<double> d_doubt_db; // as last tagged
    kernel::cvector d_direct_path;    // likewise
};

} // namespace

demodulator::sptr demodulator::make(const parameters& params,
                                    const kernel::cvector& waveform,
                                    std::optional<double> delay,
                                    const kernel::framing& frames)
{
    return gnuradio::make_block_sptr<demodulator_impl>(params, waveform, delay, frames);
}

demodulator::sptr demodulator::make_streamed(const parameters& params,
                                             std::optional<double> delay,
                                             const kernel::framing& frames)
{
    return gnuradio::make_block_sptr<demodulator_impl>(params, std::nullopt, delay, frames);
}

} // namespace gr::isac
