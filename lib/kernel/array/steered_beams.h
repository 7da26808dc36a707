// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/sector_tiles.h"

namespace gr::isac::kernel {

//! The beams of any array, from a table with a steering vector for each tile of the sector.
class steered_beams final : public array_beams
{
public:
    explicit steered_beams(const parameters& params);

    bool aim(const array_model& model, const interval& sector_deg) override;
    void respond(const bearing& from, cdouble factor, cfloat* out) override;
    cdouble gain(const bearing& from) override;
    void scan(const strip_scan& job) override;
    double scallop() override { return d_scallop; }
    bearing strongest(const cvector& snapshot) override;
    std::optional<interval> frequencies() const override { return std::nullopt; }
    double refine_direction(point_echo& echo, const cvector& snapshot) override;
    double cells_apart_squared(const bearing& a, const bearing& b) const override;
    double sidelobes(const bearing& a, const bearing& b) override;
    double excursions(double level) const override;
    double cells_per_radian() const override { return d_sector.cells_per_radian(); }
    interval elevations_deg() const override;
    angles angles_of(const bearing& from) const override;
    bearing bearing_of(const angles& place) const override;
    angles errors(const bearing& reported, const bearing& peak, double inverse_snr) override;

    //! The highest tile of a lobe, and its power.
    struct lobe {
        bearing place;
        double power;
    };

    //! The lobes of \p snapshot whose peaks could reach both the power \p least and this \p share
    //! of the highest. The strongest comes first.
    const std::vector<lobe>& lobes(const cvector& snapshot, double least, double share);

private:
    using step = std::array<double, 2>; //!< in azimuth and elevation

    void measure_sector();
    void steer_to(const bearing& from);
    double cells_apart_squared(const vector3& a, const vector3& b) const;
    bearing moved(const bearing& from, const step& by) const;
    step
    newton_step(const bearing& from, const array_manifold::surface& here, const step& cell) const;

    array_geometry d_array;
    index d_elements;
    sector_tiles d_sector;
    array_manifold d_manifold;

    std::vector<vector3> d_directions; // for each tile
    cvector d_waves;                   // [tiles, elements]
    cvector d_table;                   // the steering vectors of those waves
    double d_scallop = 1;
    double d_length = 0; // of the sector in the manifold's metric, or half its perimeter
    double d_area = 0;

    std::optional<step> d_steered; // the direction of the next three
    cvector d_wave;
    cvector d_response;
    double d_size = 1;
    cvector d_other;
    std::vector<float> d_powers;
    std::vector<index> d_contenders;
    std::vector<lobe> d_lobes;
};

} // namespace gr::isac::kernel
