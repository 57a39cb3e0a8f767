"""Every tuning constant of the two engines. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # Pairs of past steps that L-BFGS remembers, in each engine.
    quadratic_history: int = 4
    moment_history: int = 6

    # The linear basis. A round is `quadratic_updates` multiplier updates, each after
    # `quadratic_steps` descent steps.
    quadratic_steps: int = 6
    quadratic_updates: int = 2
    # With no local terms there is nothing to update, and a round is one longer descent.
    plain_steps: int = 30
    # A triangle's penalty, over the norm of a row of the cost matrix.
    quadratic_penalty: float = 0.08
    # A hard clause's penalty over a triangle's.
    quadratic_hard_penalty: float = 4.0
    # Before certification the multipliers are settled by a longer descent at a lower penalty.
    quadratic_settle_steps: int = 60
    quadratic_settle_penalty: float = 0.12

    # Any other basis. A round is one multiplier update after `moment_steps` descent steps.
    moment_steps: int = 10
    # The length of a character's vector by its degree: low degrees take part in more classes.
    length_by_degree: tuple[float, ...] = (4.0, 2.0, 1.0)
    # Penalties over the mean diagonal of the Gram matrix. That of the classes starts low, which
    # keeps the rank down, and rises with the square root of the round.
    class_penalty: float = 0.16
    class_penalty_rounds: float = 10.0
    class_penalty_limit: float = 0.4
    term_penalty: float = 8.0
    # For the preconditioner: the share of the class penalty that a long column feels.
    column_stiffness: float = 0.12
    moment_settle_steps: int = 60
    moment_settle_penalty: float = 0.22
    # The first rank is this much, plus a share of the basis.
    first_rank: int = 48
    first_rank_share: float = 0.1
    restart_noise: float = 0.05
    # Directions of the factor below this squared length count as unused.
    unused_direction: float = 0.03
    # Spare directions to keep, as a share of those in use, and at least.
    spare_rank_share: float = 0.15
    spare_rank: int = 16
    rounds_between_rank_changes: int = 2


SETTINGS = Settings()
