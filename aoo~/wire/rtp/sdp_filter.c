#include "wire/rtp/sdp_filter.h"

void sdp_filter_read(struct sdp_filter *filter, struct text_view value)
{
    struct sdp_filter_rule rule = {.excludes = text_is(text_cut(&value, " "), "excl")};
    text_cut(&value, " ");
    text_cut(&value, " ");
    struct text_view group = text_cut(&value, " ");
    text_address(text_cut(&group, "/"), &rule.group);
    while (value.size > 0 && filter->count < SDP_FILTER_MAX_RULES)
        if (text_address(text_cut(&value, " "), &rule.sender))
            filter->rules[filter->count++] = rule;
}

/* 0.0.0.0 or ::, which PipeWire writes for a sender that is bound to no address. */
static bool is_anyone(const struct address *sender)
{
    for (int i = address_is_ipv4(sender) ? IP_BYTES - 4 : 0; i < IP_BYTES; i++)
        if (sender->ip[i]) return false;
    return true;
}

bool sdp_filter_apply(const struct sdp_filter *filter, struct rtp_leg *leg)
{
    bool takes_anyone = false;
    leg->sender_count = 0;
    for (int i = 0; i < filter->count; i++) {
        const struct sdp_filter_rule *rule = &filter->rules[i];
        if (leg->group.is_group && rule->group.is_group &&
            !address_has_ip_of(&rule->group, &leg->group))
            continue;
        if (rule->excludes != leg->excludes) leg->sender_count = 0;
        leg->excludes = rule->excludes;
        takes_anyone |= !rule->excludes && is_anyone(&rule->sender);
        if (leg->sender_count < RTP_MAX_FILTERED) leg->senders[leg->sender_count++] = rule->sender;
    }
    const bool applies = leg->sender_count > 0;
    if (takes_anyone && !leg->excludes) leg->sender_count = 0;
    return applies;
}
