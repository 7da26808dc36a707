// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! The unknowns of κ and C: one for each element, one for each distance, and those of the pairs.
struct coupling_terms {
    struct entry {
        index column;
        index term;
    };

    std::vector<std::vector<entry>> rows; //!< what adds to each row of C
    std::vector<double> variances;        //!< of each term's prior
    index first_pair = 0;                 //!< the first term that is a pair's own

    //! For κ alone.
    explicit coupling_terms(index elements);

    //! \p positions are in wavelengths. Of several transmitters' pairs with the \p receivers,
    //! only those that share an antenna are as close as their positions say.
    coupling_terms(const std::vector<vector3>& positions, index receivers);
};

} // namespace gr::isac::kernel
