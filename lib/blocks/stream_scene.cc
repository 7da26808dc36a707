// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include "blocks/gatherer.h"
#include "blocks/scene_tagger.h"
#include <gnuradio/isac/stream_scene.h>

namespace gr::isac {
namespace {

class stream_scene_impl : public stream_scene
{
public:
    stream_scene_impl(const parameters& params,
                      std::uint64_t seed,
                      const kernel::scene& targets,
                      const kernel::radio_path& path)
        : sync_block("stream_scene", streams(params.transmitters), streams(params.receivers())),
          d_scene(params, seed, targets, path),
          d_sent(params.transmitters),
          d_channels(params.receivers()),
          d_symbols(params.symbol_length())
    {
        set_output_multiple(params.symbol_length());
    }

    void set_targets(const std::vector<kernel::target>& targets) override
    {
        const std::lock_guard lock(d_mutex);
        d_scene.targets().set_targets(targets);
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        fit_output_multiple(*this, outputs);
        return true;
    }

    bool start() override
    {
        d_symbols.start(*this);
        return true;
    }

    void forecast(int /*samples*/, gr_vector_int& required) override
    {
        d_symbols.forecast(required);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const auto [items, symbols] = d_symbols.take(available, in, room / output_multiple());
        const int made = work(symbols * output_multiple(), d_symbols.inputs(), out);
        consume_each(items);
        return made;
    }

    int work(int samples, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            for (int start = 0; start < samples; start += output_multiple()) {
                for (std::size_t n = 0; n < out.size(); ++n) {
                    d_channels[n] = output(out, n) + start;
                }
                for (std::size_t m = 0; m < in.size(); ++m) {
                    d_sent[m] = input(in, m) + start;
                }
                d_scene.apply(d_sent.data(), d_channels.data());
                d_tagger.tag(d_scene.targets(),
                             [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
                                 add_item_tag(0, nitems_written(0) + start, key, value);
                             });
            }
            return samples;
        });
    }

private:
    std::mutex d_mutex;
    kernel::stream_scene d_scene;
    std::vector<const cfloat*> d_sent;
    std::vector<cfloat*> d_channels;
    gatherer d_symbols;
    scene_tagger d_tagger;
};

} // namespace

stream_scene::sptr stream_scene::make(const parameters& params,
                                      std::uint64_t seed,
                                      const std::vector<kernel::target>& targets,
                                      std::optional<kernel::random_targets> random,
                                      const kernel::radio_path& path)
{
    return gnuradio::make_block_sptr<stream_scene_impl>(
        params, seed, kernel::scene(params, seed, targets, random), path);
}

} // namespace gr::isac
