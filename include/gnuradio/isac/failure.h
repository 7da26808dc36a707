// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// GNU Radio has no way for a running block to fail its flowgraph: an exception in work()
// leaves it hanging, and the script exits 0. Our blocks record the failure here and end
// their stream. If nobody has taken the record when the process ends, a status of 0 becomes 1.

#include <gnuradio/isac/api.h>

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::isac {

//! The user's input is at fault, and the message says how.
struct ISAC_API input_error : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
};

//! Records a failure and prints it on standard error. Unless somebody takes the record, a process
//! that would have exited with status 0 exits with 1.
//! \param block The block's alias. Under any other name, the failure counts for every flowgraph.
//! \param cause What went wrong, in words for the user.
ISAC_API void report_failure(const std::string& block, const std::string& cause);

//! \return The number of failures that were ever reported, in any flowgraph.
ISAC_API std::uint64_t failure_count();

//! \return The failures that nobody has taken yet. They no longer affect the exit status.
ISAC_API std::vector<std::string> take_failures();

/*!
 * \brief The failures of one flowgraph.
 *
 * A block cannot ask GNU Radio for its flowgraph. So each watch covers the blocks that it
 * knows of, and watches that share a block are taken to be in one flowgraph.
 */
class ISAC_API failure_watch
{
public:
    //! Makes a watch that covers no block yet.
    failure_watch();

    //! Covers a block and all that its connections lead to. Call it in start().
    //! \param block The block's alias.
    void cover_connected(const std::string& block);

    //! Covers some blocks.
    //! \param blocks Their aliases.
    void cover(const std::vector<std::string>& blocks);

    //! \return Whether the flowgraph has failed since this watch was made.
    bool failed() const;

    //! \return As take_failures(), for this flowgraph alone.
    std::vector<std::string> take();

    struct state;

private:
    std::shared_ptr<state> d_state;
};

} // namespace gr::isac
