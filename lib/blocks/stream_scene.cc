// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/scene_tagger.h"
#include "blocks/shell.h"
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
        : sync_block("stream_scene", streams(1), streams(params.elements)),
          d_scene(params, seed, targets, path),
          d_channels(params.elements)
    {
        set_output_multiple(params.symbol_length());
    }

    void set_targets(const std::vector<kernel::target>& targets) override
    {
        const std::lock_guard lock(d_mutex);
        d_scene.targets().set_targets(targets);
    }

    int work(int samples, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            for (int start = 0; start < samples; start += output_multiple()) {
                for (std::size_t n = 0; n < out.size(); ++n) {
                    d_channels[n] = output(out, n) + start;
                }
                d_scene.apply(input(in, 0) + start, d_channels.data());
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
    std::vector<cfloat*> d_channels;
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
