// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include "blocks/scene_tagger.h"
#include <gnuradio/isac/scene.h>

namespace gr::isac {
namespace {

class scene_impl : public scene
{
public:
    scene_impl(const parameters& params, kernel::scene targets)
        : sync_block(
              "scene", ports(1, { subcarriers(params) }), ports(1, { params.frame_length() })),
          d_params(params),
          d_scene(std::move(targets))
    {
        size_buffers(*this, params);
    }

    void set_targets(const std::vector<kernel::target>& targets) override
    {
        const std::lock_guard lock(d_mutex);
        d_scene.set_targets(targets);
    }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            for (int i = 0; i < frames; ++i) {
                d_scene.advance();
                d_scene.render(input(in, 0) + i * subcarriers(d_params),
                               output(out, 0) + i * d_params.frame_length());
                d_tagger.tag(d_scene, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
                    add_item_tag(0, nitems_written(0) + i, key, value);
                });
            }
            return frames;
        });
    }

private:
    parameters d_params;
    std::mutex d_mutex;
    kernel::scene d_scene;
    scene_tagger d_tagger;
};

} // namespace

scene::sptr scene::make(const parameters& params,
                        std::uint64_t seed,
                        const std::vector<kernel::target>& targets,
                        std::optional<kernel::random_targets> random)
{
    return gnuradio::make_block_sptr<scene_impl>(params,
                                                 kernel::scene(params, seed, targets, random));
}

} // namespace gr::isac
