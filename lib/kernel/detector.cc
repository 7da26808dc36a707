// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/target_search.h"
#include "kernel/detect/transmit_beams.h"
#include "kernel/dsp/parallel.h"
#include "kernel/dwell/colour_tracker.h"
#include "kernel/dwell/whitened_run.h"
#include "require.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/bistatic.h>
#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/pairs.h>
#include <gnuradio/isac/kernel/projection_queue.h>

#include <utility>

namespace gr::isac::kernel {

namespace {

// These limits keep a mistyped setting from taking all of the machine's memory or time.
constexpr int most_targets = 256;
constexpr int most_frames = 32768;
constexpr int most_threads = 256;
constexpr unsigned most_grid_cells_log2 = 26; // a map of 256 MiB
// A shorter run has too few Doppler cells for a taper's main lobe, which is 4 to 6 cells wide.
constexpr int fewest_frames_for_taper = 8;

//! The identity is no coupling, and leaves a line its fast search.
bool couples(const cvector& coupling, index elements)
{
    for (index i = 0; i < count(coupling); ++i) {
        if (coupling[i] != cfloat(i % (elements + 1) == 0 ? 1 : 0)) {
            return true;
        }
    }
    return false;
}

void check_whole_runs(const std::vector<frame>& frames, const detector_settings& settings)
{
    require(count(frames) % settings.integrate == 0,
            "{} frames are not a whole number of runs of {} to integrate",
            frames.size(),
            settings.integrate);
}

//! What one run is searched with. It owns nothing.
struct run_model {
    const cfloat* kappa; //!< at any scale, or null for the detector's own
    const cvector* coupling;
    double misfit_db;
    std::shared_ptr<const noise_colour> colour = nullptr;
};

} // namespace

const detector_settings& detector_settings::checked() const
{
    require(pfa > 0 && pfa <= 1, "Pfa must be above 0 and at most 1, not {:g}", pfa);
    if (threshold) {
        require(*threshold >= 0, "the threshold must not be negative, not {:g}", *threshold);
    }
    require(max_targets >= 1 && max_targets <= most_targets,
            "the number of targets must be 1 to {}, not {}",
            most_targets,
            max_targets);
    if (grid) {
        const auto [angles, ranges] = *grid;
        const double padded_cells = real(angles) * real(std::max<index>(ranges, vector_width));
        require(angles >= 2 && ranges >= 2 && padded_cells <= 1U << most_grid_cells_log2,
                "the grid needs at least 2 angles and 2 ranges, and at most 2^{} cells, not {} "
                "by {}",
                most_grid_cells_log2,
                angles,
                ranges);
    }
    require(integrate >= 1 && integrate <= most_frames,
            "the number of frames to integrate must be 1 to {}, not {}",
            most_frames,
            integrate);
    require(!remove_clutter || integrate >= fewest_frames_for_clutter,
            "removing clutter needs at least {} frames to integrate, not {}",
            fewest_frames_for_clutter,
            integrate);
    require(doppler_taper == taper::none || integrate >= fewest_frames_for_taper,
            "a Doppler taper needs at least {} frames to integrate, not {}",
            fewest_frames_for_taper,
            integrate);
    require(threads >= 1 && threads <= most_threads,
            "the number of threads must be 1 to {}, not {}",
            most_threads,
            threads);
    require(misfit_db >= 0, "the misfit must not be negative, not {:g} dB", misfit_db);
    return *this;
}

struct detector::state {
    //! What one thread needs for its share of the frames.
    struct worker {
        std::unique_ptr<target_search> search;
        whitened_run whitened;
        transmit_beams beams;
        std::vector<float> map = {}; // of a further beam
        cvector kappa = {};
        cvector mixing = {};
        std::vector<detection> found = {};
        std::uint64_t skipped = 0;
    };

    parameters params;
    int searched_elements = 0; // the receivers, if several transmitters stand apart
    detector_settings settings;
    std::vector<worker> workers;
    thread_pool pool;
    cvector kappa;
    cvector coupling;
    bool view_wanted = false;
    std::optional<search_view> view;
    projection_queue projections;
    std::unique_ptr<colour_tracker> noise;
    std::vector<run_model> models; // for each run of the batch
    std::vector<detection> found;
    std::uint64_t frames = 0;
    std::uint64_t skipped = 0;

    void search_all(const std::vector<frame>& batch, float* maps);

    cvector searched_kappa(cvector given) const
    {
        given = normalised_kappa(std::move(given), params.elements);
        if (searched_elements < params.elements) {
            return ends_of(given, params.transmitters).receivers;
        }
        return given;
    }

    index map_size() const
    {
        const auto [angles, ranges] = settings.grid.value_or(std::array{ 0, 0 });
        return index{ angles } * ranges;
    }

    //! Searches the run that starts at frame \p offset of the batch. \p shown is null, or gets
    //! its view.
    void search(worker& own,
                const frame* run,
                index offset,
                float* map,
                std::optional<search_view>* shown) const
    {
        const index first = count(own.found);
        own.search->show_in(shown);
        own.skipped += search_beam(own, own.beams.form(run, 0), offset, map);
        for (index beam = 1; beam < params.elements / searched_elements; ++beam) {
            std::optional<search_view> further;
            const index latest = count(own.found);
            own.map.assign(map != nullptr ? map_size() : 0, 0);
            own.search->show_in(shown != nullptr ? &further : nullptr);
            search_beam(
                own, own.beams.form(run, beam), offset, map != nullptr ? own.map.data() : nullptr);
            own.beams.merge(own.found, first, latest);
            for (index i = 0; map != nullptr && i < map_size(); ++i) {
                map[i] = std::max(map[i], own.map[i]);
            }
            if (shown != nullptr) {
                transmit_beams::merge(*shown, further);
            }
        }
        index kept = first;
        for (index i = first; i < count(own.found) && kept - first < settings.max_targets; ++i) {
            if (locate(params, own.found[i]) || settings.pfa == 1) {
                own.found[kept++] = own.found[i];
            }
        }
        own.found.resize(kept);
    }

    //! Returns how many frames were left out.
    index search_beam(worker& own, const frame* run, index offset, float* map) const
    {
        const auto& [given, run_coupling, misfit_db, colour] = models[offset / settings.integrate];
        const index size = searched_elements;
        if (given != nullptr) {
            own.kappa.assign(given, given + params.elements);
            own.kappa = searched_kappa(std::move(own.kappa));
        }
        array_model in_use{ given != nullptr ? own.kappa.data() : kappa.data() };
        if (couples(*run_coupling, params.elements)) {
            own.mixing.resize(size * size);
            for (index n = 0; n < size; ++n) {
                simd::scale(&(*run_coupling)[n * params.elements],
                            in_use.kappa[n],
                            size,
                            &own.mixing[n * size]);
            }
            in_use.mixing = own.mixing.data();
        }
        own.search->set_misfit(1 - from_decibels(-std::max(settings.misfit_db, misfit_db)));
        if (colour == nullptr) {
            return own.search->run(run, frames + offset, in_use, map, own.found);
        }
        const index before = count(own.found);
        own.whitened.load(*colour, run, settings.integrate, in_use);
        const index skipped_frames = own.search->run(
            own.whitened.frames(), frames + offset, own.whitened.model(), map, own.found);
        for (index i = before; i < count(own.found); ++i) {
            own.whitened.restore_peak(own.found[i]);
        }
        return skipped_frames;
    }
};

detector::detector(const parameters& params, const detector_settings& settings)
    : d_state(std::make_unique<state>())
{
    d_state->params = params.checked();
    const int elements = d_state->searched_elements = monostatic_equivalent(params).elements;
    d_state->kappa.assign(elements, 1);
    d_state->noise = std::make_unique<colour_tracker>(elements, params.subcarriers);
    configure(params, settings);
}

detector::~detector() = default;

void detector::configure(const parameters& params, const detector_settings& settings)
{
    d_state->params.check_same_shape(params.checked());
    const parameters searched = monostatic_equivalent(params);
    require(searched.elements == d_state->searched_elements,
            "several transmitters cannot join or leave the array while running");
    const int beams = params.elements / searched.elements;
    detector_settings each_beam = settings.checked();
    each_beam.pfa /= settings.pfa < 1 ? beams : 1;
    std::vector<state::worker> workers;
    workers.reserve(settings.threads);
    for (int i = 0; i < settings.threads; ++i) {
        workers.push_back({ std::make_unique<target_search>(searched, each_beam),
                            whitened_run(searched),
                            transmit_beams(searched, beams, settings.integrate) });
    }
    d_state->workers = std::move(workers);
    d_state->params = params;
    d_state->settings = settings;
}

void detector::set_kappa(const cvector& kappa) { d_state->kappa = d_state->searched_kappa(kappa); }

void detector::set_coupling(const cvector& coupling)
{
    d_state->coupling = checked_coupling(coupling, d_state->params.elements);
}

void detector::request_view() { d_state->view_wanted = true; }

std::optional<search_view> detector::take_view()
{
    return std::exchange(d_state->view, std::nullopt);
}

void detector::state::search_all(const std::vector<frame>& batch, float* maps)
{
    const index length = settings.integrate;
    const index runs = count(models);
    require(maps == nullptr || settings.grid, "maps need a grid of a set size");
    std::fill_n(maps, maps != nullptr ? runs * map_size() : 0, 0.0F);

    for (index i = 0; i < count(batch); ++i) {
        noise->observe(batch[i]);
        if ((i + 1) % length == 0) {
            models[i / length].colour = noise->colour();
        }
    }

    std::optional<search_view> latest;
    const index shares = std::min(count(workers), runs);
    pool.run(shares, [&](index share) {
        auto& own = workers[share];
        own.found.clear();
        own.skipped = 0;
        for (index run = runs * share / shares; run < runs * (share + 1) / shares; ++run) {
            const index first = run * length;
            params.check_sector(batch[first].sector_deg);
            search(own,
                   &batch[first],
                   first,
                   maps != nullptr ? maps + run * map_size() : nullptr,
                   view_wanted && run + 1 == runs ? &latest : nullptr);
        }
    });
    found.clear();
    for (index share = 0; share < shares; ++share) {
        const auto& own = workers[share];
        found.insert(found.end(), own.found.begin(), own.found.end());
        skipped += own.skipped;
    }
    if (latest) {
        latest->frame = frames + batch.size() - length;
        view = std::move(latest);
        view_wanted = false;
    }
    frames += batch.size();
}

const std::vector<detection>&
detector::detect(const std::vector<frame>& frames, const cfloat* kappas, float* maps)
{
    state& s = *d_state;
    check_whole_runs(frames, s.settings);
    s.models.clear();
    for (index first = 0; first < count(frames); first += s.settings.integrate) {
        s.models.push_back({ kappas != nullptr ? kappas + first * s.params.elements : nullptr,
                             &s.coupling,
                             frames[first].misfit_db });
    }
    s.search_all(frames, maps);
    return s.found;
}

const std::vector<detection>& detector::learn_and_detect(em_learner& learner,
                                                         std::vector<frame> frames)
{
    state& s = *d_state;
    s.params.check_same_shape(learner.params());
    check_whole_runs(frames, s.settings);
    learner.set_run_length(s.settings.integrate);
    s.projections.learn(learner, frames, 0, nullptr);
    s.projections.attach(frames, 0);
    s.models.clear();
    auto later = learner.snapshots().begin();
    for (std::size_t first = 0; first < frames.size(); first += s.settings.integrate) {
        later = std::find_if(
            later, learner.snapshots().end(), [&](const auto& each) { return each.frame > first; });
        const calibration& array = *std::prev(later)->array;
        s.models.push_back({ array.kappa.data(), &array.coupling, array.misfit_db.value_or(0) });
    }
    s.search_all(frames, nullptr);
    set_coupling(learner.current().coupling);
    return s.found;
}

const parameters& detector::params() const { return d_state->params; }
const detector_settings& detector::settings() const { return d_state->settings; }
std::uint64_t detector::frames() const { return d_state->frames; }
std::uint64_t detector::frames_skipped() const { return d_state->skipped; }

} // namespace gr::isac::kernel
