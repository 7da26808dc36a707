// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd/targets.h"

#include "require.h"
#include <gnuradio/isac/kernel/vector_target.h>

#include <hwy/targets.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

//! Asked once, because choosing a target narrows what Highway reports afterwards.
const std::vector<std::int64_t>& usable_targets()
{
    static const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> vector_targets()
{
    std::vector<std::string> names;
    for (const auto target : usable_targets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

void use_vector_target(const std::string& name)
{
    const auto names = vector_targets();
    const auto found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), "this machine has no vector target named '{}'", name);
    hwy::SetSupportedTargetsForTest(usable_targets()[found - names.begin()]);
}

} // namespace gr::isac::kernel
