// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/learner_core.h"
#include "kernel/calibrate/receivers_alone.h"
#include <gnuradio/isac/kernel/bistatic.h>
#include <gnuradio/isac/kernel/em_learner.h>

#include <utility>

namespace gr::isac::kernel {

//! The core learns on the monostatic equivalent of what was given.
class em_learner::impl : public learner_core
{
public:
    impl(const parameters& params, double memory, std::optional<anchor> known)
        : learner_core(monostatic_equivalent(params), memory, monostatic_equivalent(params, known)),
          given(params),
          given_anchor(known)
    {
    }

    void give(const parameters& params, std::optional<anchor> known, int integrate)
    {
        given.check_same_shape(params);
        configure(monostatic_equivalent(params), monostatic_equivalent(params, known), integrate);
        given = params;
        given_anchor = known;
    }

    parameters given;
    std::optional<anchor> given_anchor;
    calibration of_pairs; // if the core has the receivers alone
    std::vector<snapshot> snapshots;
    std::vector<coupling_change> couplings;
};

em_learner::em_learner(const parameters& params, double memory, std::optional<anchor> known)
    : d_impl(std::make_unique<impl>(params, memory, known))
{
}

em_learner::~em_learner() = default;

void em_learner::learn(const std::vector<frame>& frames, cfloat* kappas, double* misfits_db)
{
    auto& snapshots = d_impl->snapshots;
    snapshots = { { 0, std::make_shared<calibration>(current()) } };
    d_impl->couplings = { { 0, current().coupling } };
    std::uint64_t latest = revision();
    for (const frame& input : frames) {
        if (std::exchange(latest, revision()) != revision()) {
            const auto number = static_cast<std::size_t>(&input - frames.data());
            snapshots.push_back({ number, std::make_shared<calibration>(current()) });
            if (current().coupling != d_impl->couplings.back().coupling) {
                d_impl->couplings.push_back({ number, current().coupling });
            }
        }
        if (kappas != nullptr) {
            kappas = std::copy_n(current().kappa.begin(), params().elements, kappas);
        }
        if (misfits_db != nullptr) {
            *misfits_db++ = d_impl->result().misfit_db.value_or(0);
        }
        d_impl->learn(input);
    }
}

void em_learner::finish() { d_impl->finish(); }
void em_learner::reset(const std::optional<calibration>& guess)
{
    d_impl->reset(guess ? of_receivers(*guess, params(), d_impl->params().elements) : guess);
}
void em_learner::set_run_length(int frames) { d_impl->set_run_length(frames); }
void em_learner::set_memory(double memory) { d_impl->set_memory(memory); }
void em_learner::set_known_angle(std::optional<double> angle_deg)
{
    d_impl->set_known_angle(angle_deg);
}
void em_learner::set_direct_path(const cvector& response)
{
    d_impl->set_direct_path(response, params());
}
void em_learner::set_coupling(bool learned) { d_impl->set_coupling(learned); }
const std::vector<em_learner::snapshot>& em_learner::snapshots() const { return d_impl->snapshots; }
const std::vector<em_learner::coupling_change>& em_learner::coupling_changes() const
{
    return d_impl->couplings;
}
void em_learner::set_integrate(int frames) { d_impl->give(params(), d_impl->given_anchor, frames); }
void em_learner::set_anchor(std::optional<anchor> known)
{
    d_impl->give(params(), known, d_impl->integrate());
}
void em_learner::set_parameters(const parameters& params)
{
    d_impl->give(params, d_impl->given_anchor, d_impl->integrate());
}
const parameters& em_learner::params() const { return d_impl->given; }
const calibration& em_learner::current() const
{
    if (d_impl->params().elements == params().elements) {
        return d_impl->result();
    }
    return d_impl->of_pairs = for_pairs(d_impl->result(), params());
}
std::uint64_t em_learner::revision() const { return d_impl->revision(); }

} // namespace gr::isac::kernel
