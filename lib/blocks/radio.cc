// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include "blocks/input_end.h"
#include <gnuradio/isac/radio.h>

namespace gr::isac {
namespace {

class radio_impl : public radio
{
public:
    radio_impl(const parameters& params, const kernel::radio_settings& settings)
        : block("radio", streams(params.checked().receivers()), streams(params.receivers())),
          d_params(params),
          d_settings(settings),
          d_stream(std::make_unique<stream>(params, settings)),
          d_inputs(params.receivers()),
          d_outputs(params.receivers())
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    //! A flowgraph that is run again after its end gets the radio anew.
    bool start() override
    {
        if (d_stream->ended) {
            d_stream = std::make_unique<stream>(d_params, d_settings);
        }
        return true;
    }

    void forecast(int /*room*/, gr_vector_int& required) override
    {
        required.assign(required.size(), d_stream->drained && !input_has_ended(*this) ? 1 : 0);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            if (d_stream->drained) {
                take_input(*std::min_element(available.begin(), available.end()), in);
            }
            for (std::size_t n = 0; n < out.size(); ++n) {
                d_outputs[n] = output(out, n);
            }
            const auto made = static_cast<int>(d_stream->faults.pull(d_outputs.data(), room));
            d_stream->pulled += made;
            d_stream->drained = made < room;
            return made == 0 && d_stream->ended ? WORK_DONE : made;
        });
    }

private:
    struct stream {
        stream(const parameters& params, const kernel::radio_settings& settings)
            : faults(params, settings)
        {
        }

        kernel::radio faults;
        std::int64_t pushed = 0;
        std::int64_t pulled = 0;
        bool drained = true; // input is only taken then, so that none piles up
        bool ended = false;
    };

    void take_input(int samples, const gr_vector_const_void_star& in)
    {
        if (samples == 0) {
            if (input_has_ended(*this)) {
                d_stream->faults.finish();
                d_stream->ended = true;
            }
            return;
        }
        for (unsigned n = 0; n < in.size(); ++n) {
            d_inputs[n] = input(in, n);
            get_tags_in_window(d_tags, n, 0, samples);
            for (tag_t& tag : d_tags) {
                const auto sent =
                    d_stream->pushed + static_cast<std::int64_t>(tag.offset - nitems_read(n));
                tag.offset =
                    nitems_written(n) + (d_stream->faults.received_length(sent) - d_stream->pulled);
                add_item_tag(n, tag);
            }
        }
        d_stream->faults.push(d_inputs.data(), samples);
        d_stream->pushed += samples;
        consume_each(samples);
    }

    parameters d_params;
    kernel::radio_settings d_settings;
    std::mutex d_mutex;
    std::unique_ptr<stream> d_stream;
    std::vector<const cfloat*> d_inputs;
    std::vector<cfloat*> d_outputs;
    std::vector<tag_t> d_tags;
};

} // namespace

radio::sptr radio::make(const parameters& params, const kernel::radio_settings& settings)
{
    return gnuradio::make_block_sptr<radio_impl>(params, settings);
}

} // namespace gr::isac
