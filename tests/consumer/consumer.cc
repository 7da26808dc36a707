// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/detector.h>
#include <gnuradio/isac/frame_source.h>
#include <gnuradio/isac/scene.h>
#include <gnuradio/top_block.h>

int main()
{
    const gr::isac::parameters params;
    const auto top = gr::make_top_block("consumer");
    const auto source = gr::isac::frame_source::make(params, 10);
    const auto scene = gr::isac::scene::make(params, 0, { { 20, 10 } });
    const auto detector = gr::isac::detector::make(params);
    top->connect(source, 0, scene, 0);
    top->connect(scene, 0, detector, 0);
    top->connect(source, 0, detector, 1);
    top->run();
    return detector->frames() == 10 && detector->frames_skipped() == 0 ? 0 : 1;
}
