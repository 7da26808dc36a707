// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/kernel/detection.h>

namespace gr::isac {

/*!
 * \brief Writes the messages of the port "detections" as CSV. See kernel::detection_writer.
 *
 * The file is put in place when the flowgraph stops, unless a block has failed.
 */
class ISAC_API detection_sink : virtual public block
{
public:
    using sptr = std::shared_ptr<detection_sink>;

    static sptr make(const std::string& path);

    //! What a connected detector calls in place of posting messages, which cost more than
    //! its search and would pile up behind a slow disk.
    virtual void write(const std::vector<kernel::detection>& rows) = 0;

    //! Adds what has arrived since the sink stopped. A detector calls it as it stops too.
    virtual void catch_up() = 0;
};

} // namespace gr::isac
