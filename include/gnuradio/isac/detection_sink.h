// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/detection.h>
#include <gnuradio/isac/parameters.h>

namespace gr::isac {

/*!
 * \brief Writes detections as CSV. See kernel::detection_writer.
 * \ingroup isac_blocks
 *
 * - Inputs, outputs and tags: none.
 * - Messages: "detections" takes a dictionary for each detection, as a detector gives them.
 *
 * The file is put in place when the flowgraph stops. If a block has failed, the rows stay in
 * PATH.partial.
 */
class ISAC_API detection_sink : virtual public block
{
public:
    using sptr = std::shared_ptr<detection_sink>; //!< How a flowgraph holds the block.

    //! \return A new block.
    //! \param path The file to write, or "-" for standard output.
    static sptr make(const std::string& path);

    //! Writes detections at once. A connected detector calls this in place of posting messages,
    //! which cost more than its search and would pile up behind a slow disk.
    //! \param rows The detections.
    virtual void write(const std::vector<kernel::detection>& rows) = 0;

    //! Adds what has arrived since the sink stopped. A detector calls it as it stops too.
    virtual void catch_up() = 0;

    //! Sets the file's columns, as kernel::detection_writer::expect(). A detector calls it.
    //! \param params The detector's parameters.
    //! \param integrate The number of frames in one search.
    virtual void expect(const parameters& params, int integrate) = 0;
};

} // namespace gr::isac
