/* Whether an epoch with bad sites can still be used. */
#include "montage.h"

static EadFault usual_fault(const EadMontage *montage)
{
    EadFault usual = EAD_NON_FINITE;
    for (EadFault fault = usual; fault <= EAD_MISSING; fault++)
        if (ead_count_sites(montage, fault) > ead_count_sites(montage, usual))
            usual = fault;
    return usual;
}

/* How many sites have `fault`, among those whose `region` bit is as `inside` says. */
static int32_t count_in(const EadMontage *montage, int region, bool inside, EadFault fault)
{
    int32_t count = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        count += montage->faults[site] == (int8_t)fault
                 && ((montage->sites.regions[site] & region) != 0) == inside;
    return count;
}

static EadFault gate_fixed(const EadMontage *montage)
{
    const int32_t n_sites = montage->sites.n_sites;
    if (n_sites - ead_count_sites(montage, EAD_NO_FAULT) > montage->bad_share * n_sites)
        return usual_fault(montage);
    return count_in(montage, EAD_ABOVE_EYES, true, EAD_ARTEFACT) == 2 ? EAD_ARTEFACT : EAD_NO_FAULT;
}

static void blame_lone_sites(EadMontage *montage)
{
    for (int32_t site = 0; site < montage->sites.n_sites; site++) {
        const int32_t group = montage->groups[site];
        if (montage->faults[site] != EAD_ARTEFACT || ead_count_members(montage, group) != 1)
            continue;
        for (int32_t other = 0; other < montage->sites.n_sites; other++)
            if (ead_is_member(montage, other, group))
                montage->faults[other] = EAD_ARTEFACT;
    }
}

static EadFault gate_flexible(EadMontage *montage)
{
    const int32_t n_blinking = count_in(montage, EAD_ABOVE_EYES, true, EAD_ARTEFACT);
    const bool blinks =
        n_blinking >= 2 && n_blinking >= count_in(montage, EAD_ABOVE_EYES, true, EAD_NO_FAULT);
    const int lost = blinks ? EAD_REACHED_BY_BLINKS : 0;
    const int32_t n_disturbed = count_in(montage, lost, false, EAD_ARTEFACT);
    const int32_t n_judged = n_disturbed + count_in(montage, lost, false, EAD_NO_FAULT);
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        if (!montage->faults[site] && montage->sites.regions[site] & lost)
            montage->faults[site] = EAD_ARTEFACT;
    blame_lone_sites(montage);
    if (n_disturbed > montage->bad_share * n_judged)
        return EAD_ARTEFACT;
    return ead_count_sites(montage, EAD_NO_FAULT) >= 2 ? EAD_NO_FAULT : usual_fault(montage);
}

EadFault ead_gate(EadMontage *montage)
{
    if (ead_count_sites(montage, EAD_NO_FAULT) == montage->sites.n_sites)
        return EAD_NO_FAULT;
    return montage->sites.is_fixed ? gate_fixed(montage) : gate_flexible(montage);
}
