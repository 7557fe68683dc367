"""A warning class for the code of each finding, such as AreaVarianceZeroWarning."""

from ._conditions import SmallAreaWarning
from ._declared import DECLARED

globals().update(
    {
        own["name"]: type(
            own["name"],
            (SmallAreaWarning,),
            {"code": own["code"], "__doc__": own["doc"], "__module__": __name__},
        )
        for own in DECLARED["warnings"]
    }
)
