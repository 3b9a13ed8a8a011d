"""What is known of the exchange's book. Every stage may read it, and only `follow` writes it.

Each order is known within bounds: a side, a limit, and a least and a most that can remain.

    firm       least = most                         in the shadow book
    presumed   least = 0; place and most are known  in the shadow book, so it can still be verified
    uncertain  least = 0; only limit and most hold  outside it
    unseen     no bounds                            nowhere: any id never met, in a partial book
"""
